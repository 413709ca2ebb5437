import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { createLog } from '../dist/gateway/base/log.js';
import { EmbeddedStore } from '../dist/gateway/store/embedded.js';

export const prefixRoute = (id, upstream) => ({ uri: `/service/${id}/*`, upstream });
export const keyedConsumer = (id) => ({ username: `c${id}`, plugins: { 'key-auth': { key: `key-${id}` } } });

/** Written straight to the store: through the Admin API, each object would wait for its own flush. */
export async function dataFolderWith(folder, { routes = 0, consumers = 0, upstream }) {
  const dataDir = mkdtempSync(join(folder, 'data-'));
  const store = await EmbeddedStore.open(dataDir, createLog('error', console.error));
  const many = (count, write) => Array.from({ length: count }, (_, index) => write(index + 1));
  await store.commit(
    () => [
      ...many(routes, (id) => ({ key: `routes/${id}`, value: prefixRoute(id, upstream) })),
      ...many(consumers, (id) => ({ key: `consumers/c${id}`, value: keyedConsumer(id) })),
    ],
    { by: 'bench' },
  );
  await store.close();
  return dataDir;
}
