import { expect } from 'vitest';

export const historyOf = async ({ admin }, query = '') => (await admin.gw(`/history${query}`)).json.list;
export const undo = ({ admin }, revision) => admin.gw('/undo', { revision });
export const named = (name) => ({ uri: '/', name, plugins: {} });
export const nameOf = async ({ admin }) => (await admin.get('/routes/1')).json.value?.name;

export async function expectTtlUndone(gw) {
  await gw.admin.put('/routes/1', named('lasting'));
  await gw.admin.put('/routes/1?ttl=2', named('lasting'));
  expect((await undo(gw)).json.changes[0].diff).toMatchObject([{ path: ['ttl'] }]);
  await gw.admin.put('/routes/2?ttl=2', named('brief'));
  await expect.poll(async () => (await historyOf(gw))[0]).toMatchObject({ by: '(expiry)', changes: [{ id: '2' }] });
  expect(await nameOf(gw)).toBe('lasting');
  expect((await undo(gw)).json.changes).toMatchObject([{ action: 'delete', id: '1' }]);
}
