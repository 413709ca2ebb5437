import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';

const MASK = '********';
const old = (value = 'OLD') => ['http_old_token', '==', value];
const next = (value = 'NEW') => ['http_new_token', 'in', [value]];
const plain = ['arg_a', '==', '1'];

test.each([
  ['the first is deleted', [next(MASK)], [next()]],
  ['they are swapped, and one is added', [plain, next(MASK), old(MASK)], [plain, next(), old()]],
  ['one is edited in place', [['http_old_token', '~=', MASK], next(MASK)], [['http_old_token', '~=', 'OLD'], next()]],
])('a mask in a list keeps its own secret when %s', async (_name, sent, expected) => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/', plugins: {}, vars: [old(), next()] });
  expect((await gw.admin.put('/routes/1', { uri: '/', plugins: {}, vars: sent })).json.value.vars).toEqual(expected);
});

test('a mask that could stand for either of two secrets is refused', async () => {
  await using gw = await startGateway();
  const adding = (...add) => ({ uri: '/', plugins: { 'response-rewrite': { headers: { add } } } });
  await gw.admin.put('/routes/1', adding('X-Old-Token: a', 'X-New-Token: b'));
  for (const sent of [adding(MASK), adding(MASK, 'X-Third-Token: c')])
    expect((await gw.admin.tryPut('/routes/1', sent)).json.error_msg).toContain('is the mask');
});
