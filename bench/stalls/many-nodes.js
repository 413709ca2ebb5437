import { setTimeout as sleep } from 'node:timers/promises';
import { tally } from '../statuses.js';

/** The upstream has this port on 127.0.0.1 alone, so other loopback addresses refuse it. */
function deadNodes(upstream, count, weight = 1) {
  const port = Object.keys(upstream.nodes)[0].split(':')[1];
  return Object.fromEntries(Array.from({ length: count }, (_, n) => [`127.9.${n >> 8}.${n & 255}:${port}`, weight]));
}

function oneRequest(expected) {
  return async ({ proxyUrl }) => tally([(await fetch(`${proxyUrl}/nodes`)).status], [expected]);
}

const routeTo = (upstream) => ({ 'routes/1': { uri: '/nodes', upstream } });

export const rows = [
  {
    name: 'chash with 300 nodes of weight 100 and one of weight 1',
    rssMb: 200,
    rules: ({ upstream }) =>
      routeTo({ type: 'chash', key: 'uri', nodes: { ...deadNodes(upstream, 300, 100), ...upstream.nodes } }),
    run: oneRequest(200),
  },
  {
    name: 'chash with 5,000 nodes of weight 1,000 and one of weight 1',
    rssMb: 250,
    rules: ({ upstream }) =>
      routeTo({ type: 'chash', key: 'uri', nodes: { ...deadNodes(upstream, 5000, 1000), ...upstream.nodes } }),
    run: oneRequest(200),
  },
  ...['roundrobin', 'chash', 'least_conn', 'ewma'].map((type) => ({
    name: `one request to 1,000 dead nodes, by ${type}`,
    rules: ({ upstream }) => routeTo({ type, key: 'uri', nodes: deadNodes(upstream, 1000) }),
    run: oneRequest(502),
  })),
  {
    name: 'health checks of 5,000 dead nodes at once',
    async run({ put, upstream }) {
      await put('upstreams/1', { nodes: deadNodes(upstream, 5000), checks: { active: { concurrency: 5000 } } });
      await sleep(5000);
    },
  },
];
