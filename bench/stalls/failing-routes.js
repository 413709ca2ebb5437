import { setTimeout as sleep } from 'node:timers/promises';
import { tally } from '../statuses.js';

const COUNT = 10_000;
const AT_ONCE = 10;

/** The upstream has its port on 127.0.0.1 alone, so another loopback address refuses it. */
const rules = ({ upstream }) => ({
  'upstreams/dead': { nodes: { [Object.keys(upstream.nodes)[0].replace('127.0.0.1', '127.9.0.1')]: 1 } },
});

const ids = Array.from({ length: COUNT }, (_, n) => `r${n}`);

async function failThenRead({ proxyUrl, admin }) {
  const statuses = [];
  async function request(id) {
    const response = await fetch(`${proxyUrl}/${id}`);
    await response.arrayBuffer();
    statuses.push(response.status);
  }
  for (let at = 0; at < COUNT; at += AT_ONCE) await Promise.all(ids.slice(at, at + AT_ONCE).map(request));
  // Until the last second's figures are in.
  await sleep(1100);
  const { objects } = await admin('/gw/traffic?kind=route');
  const { list } = await admin('/gw/failures?limit=3000');
  const { findings } = await admin('/gw/doctor');
  if (objects.length === 0 || list.length === 0 || findings[0]?.code !== 'failing-route')
    throw new Error('the failing routes were not reported');
  return `${tally(statuses, [502])}; figures of ${objects.length}, ${list.length} failures`;
}

export const rows = [
  {
    name: '10,000 failing routes, their figures, their failures and doctor',
    rssMb: 300,
    rules,
    prepare: ({ apply }) =>
      apply(ids.map((id) => ({ kind: 'route', id, value: { uri: `/${id}`, upstream_id: 'dead' } }))),
    run: failThenRead,
  },
];
