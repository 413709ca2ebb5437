import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { KEY } from '../support/gateway.ts';
import { send } from '../support/http.ts';
import { newWorkshop } from '../support/workshop.ts';

test("an incident's traffic flows between commands, and ends with the lesson", async () => {
  const workshop = await newWorkshop();
  const failures = async () =>
    (await send(workshop.urlOf('admin'), '/gw/failures', { headers: { 'x-api-key': KEY } })).json.list;
  const count = async () => (await failures()).reduce((sum, failure) => sum + failure.count, 0);
  const causes = async () => (await failures()).map(({ request }) => request.cause.kind);

  await workshop.run('start checkout-is-down');
  await expect.poll(count).toBeGreaterThan(2);
  expect(await causes()).toEqual(['refused']);
  expect(await workshop.check()).toMatch(/Got 502 Bad Gateway \S+ Bad Gateway"\} ○/);

  await workshop.run('start no-prices');
  await expect.poll(causes).toEqual(['tls']);

  // This lesson has no routes, so any request that still came would fail.
  await workshop.run('start first-route');
  await sleep(1500);
  const settled = await count();
  await sleep(2000);
  expect(await count()).toBe(settled);
});

test('a running stack that lacks a service of this release is replaced', async () => {
  const workshop = await newWorkshop();
  await workshop.run('up');
  const record = JSON.parse(workshop.read('stack.json'));
  workshop.write('stack.json', JSON.stringify({ ...record, ports: { ...record.ports, stock2: undefined } }));
  expect(await workshop.run('up')).toMatchObject({ code: 0 });
  expect(JSON.parse(workshop.read('stack.json')).ports).toMatchObject({
    admin: record.ports.admin,
    stock2: expect.any(Number),
  });
});
