import { measureLoad, median } from '../measure.js';
import { tally } from '../statuses.js';

const COUNT = 10_000;
const TENANT = { 'x-tenant': `t${COUNT - 1}` };

const rules = ({ upstream }) => ({ 'upstreams/1': upstream, 'routes/plain': { uri: '/plain', upstream_id: 1 } });

function applyRoutes({ apply }, termFor) {
  const routeFor = (n) => ({ uri: '/orders', vars: [termFor(n)], upstream_id: 1 });
  return apply(Array.from({ length: COUNT }, (_, n) => ({ kind: 'route', id: `r${n}`, value: routeFor(n) })));
}

const byHeader = (scene) => applyRoutes(scene, (n) => ['http_x_tenant', '==', `t${n}`]);
const byPattern = (scene) => applyRoutes(scene, (n) => ['http_x_tenant', '~~', `^t${n}$`]);

async function requestsThenDoctor({ proxyUrl, admin, put }) {
  const statuses = [];
  for (let n = 0; n < 100; n++) {
    const response = await fetch(`${proxyUrl}/orders`, { headers: { 'x-tenant': `t${n * 101}` } });
    await response.arrayBuffer();
    statuses.push(response.status);
  }
  await put('routes/one-more', { uri: '/orders', vars: [['http_x_tenant', '==', 'new']], upstream_id: 1 });
  const start = performance.now();
  const { findings } = await admin('/gw/doctor');
  if (findings.length > 0) throw new Error(`doctor found ${findings[0].problem}`);
  return `${tally(statuses, [200])}; doctor in ${((performance.now() - start) / 1000).toFixed(1)} s`;
}

export const rows = [
  { name: '10,000 routes that differ by a header, and doctor', rules, prepare: byHeader, run: requestsThenDoctor },
  { name: '10,000 routes that differ by a pattern, and doctor', rules, prepare: byPattern, run: requestsThenDoctor },
  {
    name: 'the last of 10,000 routes that differ by a header, against a plain route',
    rules,
    prepare: byHeader,
    async ratio({ pid, proxyUrl, bench }) {
      const cost = async (path) =>
        (await measureLoad({ pid, url: proxyUrl + path, headers: TENANT }, { core: bench.loadCore, seconds: 2 }))
          .cpuMicros;
      const ratios = [];
      for (let round = 0; round < 4; round++) ratios.push((await cost('/orders')) / (await cost('/plain')));
      // The first round warms up.
      return { value: median(ratios.slice(1)), atMost: 2 };
    },
  },
];
