import { expect, onTestFinished, test } from 'vitest';
import { Overloaded } from '../../../gateway/base/overload/overloaded.ts';
import { pressure } from '../../../gateway/base/overload/pressure.ts';
import { explain, recorded, replay, routeRule, startWithRoles } from '../../support/roles.ts';

test.each([10, 300_000])('a near miss is judged by what a body of %i bytes has', async (size) => {
  const gw = await startWithRoles();
  const put = (id, more) => gw.admin.put(`/routes/${id}`, { uri: '/a', upstream: gw.upstream.config, ...more });
  await put('first', { priority: 1 });
  await put('fits', { vars: [['post_arg.op', '==', 'drop']] });
  await put('other', { vars: [['post_arg.op', '==', 'add']] });
  const { json } = await explain(gw.viewer, '/a', {
    method: 'POST',
    headers: [['content-type', 'application/json']],
    body: JSON.stringify({ pad: 'x'.repeat(size), op: 'drop' }),
  });
  expect(json.route.id).toBe('first');
  expect(json.near_misses).toMatchObject([
    { route: 'fits', reason: 'outranked' },
    { route: 'other', detail: expect.stringContaining('$post_arg.op is "drop"') },
  ]);
});

test('a replay on an overloaded gateway does not report that nothing changes', async () => {
  const gw = await startWithRoles();
  const field = Object.getOwnPropertyDescriptor(pressure, 'critical');
  const overload = new Overloaded('heap', 'the heap is full');
  // The next sample would clear a plain value.
  Object.defineProperty(pressure, 'critical', { get: () => overload, set() {} });
  onTestFinished(() => void Object.defineProperty(pressure, 'critical', field));
  const { json } = await replay(gw.admin, [routeRule('new', { upstream: gw.upstream.config })], recorded('/new'));
  expect(json).toMatchObject({ undecided: 1, requests: [{ undecided: [expect.stringContaining('overloaded')] }] });
});
