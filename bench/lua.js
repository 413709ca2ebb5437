// Whether memory stays flat over a million Lua calls that make tables and strings and call into the gateway.
import { startPinnedGateway } from './gateway.js';
import { measureLoad, median } from './measure.js';
import { startOrigin } from './nginx.js';

/** V8's heap takes about this long to reach the size that it keeps. */
const WARM_UP_CALLS = 2_000_000;
const CALLS = 1_000_000;
const AT_MOST = 1.03;
const FUNCTION = `local core = require("apisix.core")
return function(conf, ctx)
  core.request.set_header(ctx, "X-Seen", core.json.encode({ uri = ctx.var.uri, at = ngx.now() }))
end`;

export async function benchLua(bench) {
  const origin = bench.started(await startOrigin(bench.folder, bench.loadCore));
  const route = {
    uri: '/bench',
    upstream: { nodes: { [`127.0.0.1:${origin.port}`]: 1 } },
    plugins: { 'serverless-pre-function': { functions: [FUNCTION] } },
  };
  const { pid, proxyUrl } = bench.started(await startPinnedGateway(bench, { 'routes/1': route }));

  async function memoryAfter(calls) {
    const samples = [];
    for (let made = 0; made < calls; made += samples.at(-1).requests) {
      samples.push(await measureLoad({ pid, url: `${proxyUrl}/bench` }, { core: bench.loadCore, seconds: 1 }));
    }
    return median(samples.slice(-5).map(({ rssMb }) => rssMb));
  }
  const before = await memoryAfter(WARM_UP_CALLS);
  const after = await memoryAfter(CALLS);
  const cells = {
    'RSS before MB': before.toFixed(0),
    'RSS after MB': after.toFixed(0),
    ratio: (after / before).toFixed(2),
    'at most': AT_MOST,
  };
  return { title: `${CALLS} calls, after ${WARM_UP_CALLS}`, rows: [{ missed: after / before > AT_MOST, cells }] };
}
