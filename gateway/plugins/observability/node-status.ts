import { definePlugin } from '../api.ts';

export const nodeStatus = definePlugin({
  name: 'node-status',
  priority: 1000,
  category: 'observability',
  description:
    "Offers `/apisix/status` to a route with [public-api](public-api.md): the gateway's " +
    '[id and its counts](../observability.md#status) of requests and connections, over all workers. It needs no rule of its own.',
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
