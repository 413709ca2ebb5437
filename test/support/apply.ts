import { expect } from 'vitest';
import { stringify } from 'yaml';
import { cliFor } from './cli.ts';
import { tempFile } from './folders.ts';

export const file = (rules) => tempFile('rules.yaml', typeof rules === 'string' ? rules : stringify(rules));
export const route = (id, more) => ({ id, uri: `/${id}`, plugins: {}, ...more });
export const keysOf = async (gateway) =>
  (await gateway.admin.gw('/rules')).json.list.map(({ kind, id }) => `${kind} ${id}`).sort();

export async function expectAtomicApply(gateway) {
  const gw = cliFor(gateway);
  await gateway.admin.put('/routes/old', route('old'));
  // More than the 128 operations that etcd takes in one transaction.
  const routes = Array.from({ length: 300 }, (_, n) => route(`r${n}`));
  const broken = await gw('apply --yes --prune -f', file({ routes: [...routes, route('z', { upstream_id: 'x' })] }));
  expect([broken.code, await keysOf(gateway)]).toEqual([1, ['route old']]);

  expect(await gw('apply --yes --prune -f', file({ routes }))).toMatchObject({ code: 0 });
  expect(await keysOf(gateway)).toHaveLength(300);
  expect(await gw('undo --yes')).toMatchObject({ code: 0 });
  expect(await keysOf(gateway)).toEqual(['route old']);
}
