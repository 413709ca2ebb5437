// The built gateway, with its primary on this file's clock: the limits on workers, and on a stop.
import cluster from 'node:cluster';
import { Agent } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { startGateway } from '../../../dist/bundle/server.js';
import { STRATEGIES, startOrigin } from '../../support/cache.ts';
import { stopClock, until } from '../../support/clock.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY } from '../../support/gateway.ts';
import { adminClient, dial, send } from '../../support/http.ts';
import { ANSWERING, closedAtEnd, KIB, MIB } from '../../support/limits.ts';
import { startScripted } from '../../support/upstreams.ts';

const clock = await stopClock();

async function start(workers, route, apisix = {}) {
  const logged = [];
  const gw = await closedAtEnd(
    startGateway({
      ...{ host: '127.0.0.1', port: 0, adminPort: 0, tlsPort: 'off', controlPort: 'off', metricsPort: 'off' },
      config: tempFile('config.yaml', stringify({ apisix, nginx_config: { worker_processes: workers } })),
      adminKey: KEY,
      dataDir: tempFolder(),
      log: (line) => logged.push(line),
    }),
  );
  const admin = adminClient(gw.adminUrl, KEY);
  await admin.put('/routes/1', { uri: '/*', ...route });
  const pids = async () => (await admin.gw('/status')).json.workers;
  return Object.assign(gw, { admin, pids, hasLogged: (text) => logged.join().includes(text) });
}

/** All of them, since one that ran on would have to keep up with the clock. */
async function freezeWorkers(gw) {
  const pids = await gw.pids();
  const frozen = Object.values(cluster.workers).filter(({ process }) => pids.includes(process.pid));
  expect(frozen).toHaveLength(2);
  for (const { process } of frozen) process.kill('SIGSTOP');
  onTestFinished(() => {
    for (const { process } of frozen) process.kill('SIGKILL');
  });
}

test('a worker has 5 s for a change, and 1 ms for each object in it', async () => {
  const gw = await start(2, { plugins: ANSWERING });
  await freezeWorkers(gw);
  const writing = gw.admin.put('/routes/2', { uri: '/2', plugins: ANSWERING });
  await until(async () => (await gw.admin.gw('/status')).json.objects.route === 2);
  await clock.expectAfter(5001, () => gw.hasLogged('a worker did not take a change in time'));
  expect([(await writing).status, await gw.pids()]).toEqual([201, []]);
});

test('a worker may hang for 10 s', async () => {
  const gw = await start(2, { plugins: ANSWERING });
  await freezeWorkers(gw);
  // The primary asks once a second, and counts from then.
  await clock.pass(1000);
  await clock.expectAfter(10_000, () => gw.hasLogged('a worker stopped answering'));
  await until(async () => (await gw.pids()).length === 0);
});

test('a stop gives requests in flight 10 s', async () => {
  await using upstream = await startScripted(() => {});
  const gw = await start(1, { upstream: upstream.config });
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await until(() => upstream.connections > 0);
  const closing = gw.close();
  await clock.expectAfter(10_000, () => client.ended);
  await closing;
});

test('with 3 workers, a body may take a third of a memory zone', async () => {
  await using origin = await startOrigin();
  const proxy_cache = { zones: [{ name: 'memory_cache', memory_size: '3m' }] };
  const gw = await start(
    3,
    { upstream: origin.config, plugins: { 'proxy-cache': STRATEGIES.memory } },
    { proxy_cache },
  );
  async function secondStatus(size) {
    await send(gw.url, `/?size=${size}`);
    return (await send(gw.url, `/?size=${size}`)).headers['apisix-cache-status'];
  }
  expect([await secondStatus(MIB), await secondStatus(MIB + 1)]).toEqual(['HIT', 'MISS']);
});

// A copy takes under 2 KiB more than its body.
test.each([
  [8, 0],
  [9, 9],
])('of %i entries of 62 KiB, a worker with half of 1 MiB for copies asks for %i each round', async (count, asked) => {
  await using origin = await startOrigin();
  const proxy_cache = { zones: [{ name: 'memory_cache', memory_size: '1m' }] };
  const gw = await start(
    2,
    { upstream: origin.config, plugins: { 'proxy-cache': STRATEGIES.memory } },
    { proxy_cache },
  );
  // One connection, and so one worker.
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  let questions = 0;
  for (const worker of Object.values(cluster.workers))
    worker.on('message', (message) => (questions += Number(Array.isArray(message) && message.includes('getEntry'))));
  async function round() {
    questions = 0;
    for (let entry = 0; entry < count; entry++) await send(gw.url, `/${entry}?size=${62 * KIB}`, { agent });
    return questions;
  }
  expect([await round(), await round(), await round()]).toEqual([count, count, asked]);
});
