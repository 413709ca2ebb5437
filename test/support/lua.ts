import { onTestFinished } from 'vitest';
import { startGateway } from './gateway.ts';
import { startEcho } from './upstreams.ts';

/** `body` is the body of a function that has `conf`, `ctx` and `core`. */
export const lua = (body, phase = 'access') => ({
  phase,
  functions: [`local core = require("apisix.core") return function(conf, ctx) ${body} end`],
});

/** A gateway and an echo, both closed when the test ends. `route` adds a route with one or two Lua functions. */
export async function startLua(options = {}) {
  const [gw, upstream] = await Promise.all([startGateway(options), startEcho()]);
  onTestFinished(() => Promise.all([gw.close(), upstream.close()]));
  const route = (uri, pre, post, more = {}) =>
    gw.admin.put(`/routes/r${uri.replace(/\W/g, '')}`, {
      uri,
      upstream: upstream.config,
      ...more,
      plugins: { 'serverless-pre-function': pre, 'serverless-post-function': post, ...more.plugins },
    });
  return Object.assign(gw, { upstream, route });
}
