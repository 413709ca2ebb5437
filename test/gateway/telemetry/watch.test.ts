import { expect, onTestFinished, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { AdminClient } from '../../../src/client/admin-client.ts';
import { tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';

function clientFor({ adminUrl }) {
  const client = new AdminClient({ url: adminUrl, key: KEY });
  onTestFinished(() => client.close());
  return client;
}

async function watch(client) {
  const [events, stream] = [[], await client.insight.watch()];
  (async () => {
    for await (const event of stream) events.push(event);
  })().catch(() => {});
  return (type) => events.filter((event) => event.type === type);
}

const mocked = (id, response_status = 200, delay = 0) => ({
  kind: 'route',
  id: String(id),
  value: { uri: `/${id}`, plugins: { mocking: { response_example: 'x', response_status, delay } } },
});

test('a watch sends all of the rules in parts, and then what changes', async () => {
  await using gw = await startGateway();
  const client = clientFor(gw);
  await client.rules.apply(Array.from({ length: 501 }, (_, index) => mocked(index + 1)));
  const events = await watch(client);
  await expect
    .poll(() => events('rules').map(({ put, complete }) => [put.length, complete]))
    .toEqual([
      [500, false],
      [1, true],
    ]);
  await client.rules.apply([mocked(1, 404), { kind: 'route', id: '2' }]);
  await expect
    .poll(() => events('rules')[2])
    .toMatchObject({ put: [mocked(1, 404)], deleted: [{ kind: 'route', id: '2' }] });
});

test('the pulse sums up every worker, from the second in which the watch opens', async () => {
  await using gw = await spawnGateway({ home: tempFolder(), args: ['--admin-key', KEY, '--workers', '2'] });
  const client = clientFor(gw);
  await client.rules.apply([mocked(1), mocked(2, 503)]);
  await send(gw.proxyUrl, '/1');
  await expect.poll(async () => (await client.insight.traffic()).total.requests).toBe(1);
  const events = await watch(client);
  await Promise.all(['/1', '/1', '/1', '/2', '/2', '/none'].map((path) => send(gw.proxyUrl, path)));
  const sum = (pick) => events('pulse').reduce((total, pulse) => total + (pick(pulse) ?? 0), 0);
  await expect.poll(() => [0, 1, 2].map((at) => sum(({ total }) => total[at]))).toEqual([6, 1, 2]);
  expect(['1', '2'].map((id) => sum(({ routes }) => new Map(routes).get(id)?.[0]))).toEqual([3, 2]);
  const { p50, p99 } = events('pulse').find(({ total }) => total[0] > 0).latency_ms;
  expect([p50 > 0, p99 >= p50]).toEqual([true, true]);
});

test('the 65th watch is refused, and so is the chain of a route that is not there', async () => {
  await using gw = await startGateway();
  const client = clientFor(gw);
  await Promise.all(Array.from({ length: 64 }, () => watch(client)));
  await expect(client.insight.watch()).rejects.toMatchObject({ status: 429 });
  await expect(client.insight.chain('7')).rejects.toThrow('there is no route 7');
});
