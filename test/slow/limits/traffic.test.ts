import { expect, test } from 'vitest';
import { stopClock, until } from '../../support/clock.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAddress } from '../../support/upstreams.ts';

const clock = await stopClock();

test('figures last for an hour, findings for five minutes, and a failure for longer than both', async () => {
  await using gw = await startProxyTo({ config: { nodes: { [await closedAddress()]: 1 } } });
  const read = async (path) => (await gw.admin.gw(path)).json;
  const busyMinutes = async () => (await read('/trend?kind=route&id=1')).minutes.filter(({ requests }) => requests > 0);
  async function passMinutes(count) {
    for (let minute = 0; minute < count; minute++) await clock.pass(60_000);
  }
  await gw.statuses('/', [{}, {}, {}]);
  await clock.pass(1000);
  await until(async () => (await read('/traffic')).total.requests === 3);
  await passMinutes(3);
  expect((await read('/traffic')).total.requests).toBe(0);
  expect((await read('/doctor')).findings).toMatchObject([{ code: 'failing-route' }]);
  await passMinutes(2);
  expect((await read('/doctor')).findings).toEqual([]);
  await passMinutes(53);
  expect(await busyMinutes()).toMatchObject([{ requests: 3, status_5xx: 3, p95_ms: expect.any(Number) }]);
  await passMinutes(2);
  expect(await busyMinutes()).toEqual([]);
  const { seconds, minutes } = await read('/trend');
  expect([seconds.length, minutes.length]).toEqual([180, 60]);
  expect((await read('/failures')).list).toMatchObject([{ count: 3, request: { cause: { kind: 'refused' } } }]);
});
