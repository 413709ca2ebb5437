// What a request and a change cost among many routes, as a multiple of what they cost among few.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { createLog } from '../dist/gateway/log.js';
import { EmbeddedStore } from '../dist/gateway/store/embedded.js';
import { startPinnedGateway } from './gateway.js';
import { cpuTime, measureLoad, median } from './measure.js';
import { startOrigin } from './nginx.js';

const SIZES = [100, 50_000];
const CHANGES_PER_ROUND = 200;
const AT_MOST = 1.5;

/** Written straight to the store: through the Admin API, each route would wait for its own flush. */
async function dataFolderWith(folder, count, route) {
  const dataDir = mkdtempSync(join(folder, 'data-'));
  const store = await EmbeddedStore.open(dataDir, createLog('error', console.error));
  await store.commit(
    () => Array.from({ length: count }, (_, id) => ({ key: `routes/${id + 1}`, value: route(id + 1) })),
    { by: 'bench' },
  );
  await store.close();
  return dataDir;
}

export async function benchScaling(bench) {
  const { folder, loadCore, rounds, started } = bench;
  const origin = started(await startOrigin(folder, loadCore));
  const route = (id) => ({ uri: `/service/${id}/*`, upstream: { nodes: { [`127.0.0.1:${origin.port}`]: 1 } } });
  const gateways = [];
  for (const size of SIZES) {
    gateways.push(
      started(await startPinnedGateway(bench, {}, ['--data-dir', await dataFolderWith(folder, size, route)])),
    );
  }

  const costs = {
    request: async ({ pid, proxyUrl }) =>
      (await measureLoad({ pid, url: `${proxyUrl}/service/77/items` }, { core: loadCore, seconds: 1 })).cpuMicros,
    async change({ pid, put }) {
      const before = cpuTime(pid);
      for (let done = 0; done < CHANGES_PER_ROUND; done++) await put('routes/50', { ...route(50), priority: done });
      return (cpuTime(pid) - before) / 1000 / CHANGES_PER_ROUND;
    },
  };
  const rows = [];
  for (const [name, cost] of Object.entries(costs)) {
    const ratios = [];
    for (let round = 0; round <= rounds; round++) {
      const [few, many] = [await cost(gateways[0]), await cost(gateways[1])];
      if (round > 0) ratios.push(many / few);
    }
    const ratio = median(ratios);
    rows.push({ missed: ratio > AT_MOST, cells: { 'CPU of one': name, ratio: ratio.toFixed(2), 'at most': AT_MOST } });
  }
  return { title: `${SIZES[1]} prefix routes against ${SIZES[0]}`, rows };
}
