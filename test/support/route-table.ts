// A gateway's rules with no sockets around them, for tests that ask the router thousands of questions.
import { DryExchange } from '../../gateway/admin/explain/dry-exchange.ts';
import { createLog } from '../../gateway/base/log.ts';
import { loadBody } from '../../gateway/pipeline/body-variables.ts';
import { Context } from '../../gateway/pipeline/context.ts';
import { readPath } from '../../gateway/routing/request-path.ts';
import { createRuntime } from '../../gateway/server/runtime.ts';
import { resolveSettings } from '../../gateway/settings/resolve.ts';
import { LocalState } from '../../gateway/state/local-state.ts';
import { SharedStateServer } from '../../gateway/state/shared-state-server.ts';

export function bareRules(routerMode = 'radixtree_host_uri') {
  const settings = { ...resolveSettings({ workers: 1, accessLog: 'off' }), routerMode };
  const state = new LocalState();
  const log = createLog('error', () => {});
  const primary = { sharedState: new SharedStateServer([], state.keyValues, log), reportHealth() {}, deliver() {} };
  const runtime = createRuntime(settings, [], primary, log);
  const { rules } = runtime;
  let revision = 0;
  return {
    rules,
    /** Routes by id, made together. One that is undefined is deleted. */
    async put(routes) {
      revision++;
      const changes = Object.entries(routes).map(([id, route]) => {
        const key = `routes/${id}`;
        const value = route && JSON.parse(JSON.stringify({ id, upstream_id: 'u', ...route }));
        return { key, entry: value && { key, value, createdIndex: revision, modifiedIndex: revision } };
      });
      await rules.apply({ changes, secrets: [] });
    },
    /** The id of the route that takes a request. */
    async winner(context) {
      for (let found = rules.match(context); ; found = rules.match(context)) {
        if (typeof found !== 'number') return found?.id;
        await loadBody(context, found);
      }
    },
    async [Symbol.asyncDispose]() {
      state.close();
      await runtime.close();
    },
  };
}

export function contextOf({ host = 'a.x', path = '/', query = '', method = 'GET', ...more }) {
  const url = `http://${host}${path}${query && `?${query}`}`;
  const exchange = new DryExchange({ url, method, ...more }, { http: 80, https: 443 });
  return new Context(exchange, host, readPath(path, {}), query, () => {}, exchange.peer);
}

export const numbered = (count, routeFor) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`r${n}`, routeFor(n)]));
