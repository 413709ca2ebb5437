import { definePlugin } from '../api.ts';

export const nodeStatus = definePlugin({
  name: 'node-status',
  priority: 1000,
  category: 'observability',
  description:
    'Provides the endpoint `/apisix/status`, which a route must open with [public-api](public-api.md). It ' +
    "answers with the gateway's [id and its counts](../observability.md#status) of requests and connections, " +
    'over all workers. You do not have to add this plugin to any route.',
  example: {},
  schema: { type: 'object', properties: {} },
  endpoints: {
    async '/apisix/status'({ method }, setup) {
      if (method !== 'GET' && method !== 'HEAD') return { status: 404 };
      const { id, requests, connections } = await setup.node();
      const counts = Object.entries({ ...connections, total: requests }).map(([name, count]) => [name, String(count)]);
      return { status: 200, body: { id, status: Object.fromEntries(counts) } };
    },
  },

  compile: () => ({}),
});
