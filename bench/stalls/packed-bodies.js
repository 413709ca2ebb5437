import { gzipSync } from 'node:zlib';
import { tally } from '../statuses.js';

const validating = ({ upstream }) => ({
  'routes/1': {
    uri: '/in',
    upstream,
    plugins: { 'request-validation': { body_schema: { items: { type: 'object' } } } },
  },
});

async function post(proxyUrl, body) {
  const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
  const response = await fetch(`${proxyUrl}/in`, { method: 'POST', headers, body });
  await response.arrayBuffer();
  return response.status;
}

const emptyObjects = (count) => gzipSync(`[${'{},'.repeat(count)}{}]`);

export const rows = [
  {
    name: '30 KB of gzipped [{},{},…]',
    rssMb: 300,
    rules: validating,
    prepare: (scene) => Object.assign(scene, { body: emptyObjects(10_000_000) }),
    run: async ({ proxyUrl, body }) => tally([await post(proxyUrl, body)], [200]),
  },
  {
    name: 'forty 61 KB gzipped bodies',
    rssMb: 550,
    rules: validating,
    prepare: (scene) => Object.assign(scene, { body: emptyObjects(20_900_000) }),
    run: async ({ proxyUrl, body }) =>
      tally(await Promise.all(Array.from({ length: 40 }, () => post(proxyUrl, body))), [200, 503]),
  },
];
