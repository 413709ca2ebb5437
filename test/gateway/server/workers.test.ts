import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { certificate } from '../../support/certificates.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { answerers, KEY } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

/** Route 1 tells its upstream which process took the request. */
async function startWorkers(upstream, plugins = {}, args = []) {
  const gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY, ...args] });
  const admin = adminClient(gw.adminUrl, KEY);
  await admin.put('/routes/1', {
    uri: '/*',
    upstream: upstream.config,
    plugins: { 'proxy-rewrite': { headers: { pid: '$pid' } }, ...plugins },
  });
  const request = (path = '/', options = {}) => send(gw.proxyUrl, path, options);
  return {
    ...gw,
    admin,
    request,
    burst: (count) => Promise.all(Array.from({ length: count }, () => request())),
    workers: async () => (await send(gw.adminUrl, '/gw/status', { headers: { 'x-api-key': KEY } })).json.workers,
  };
}

const pidsOf = (responses) => new Set(responses.map(({ json }) => Number(json.headers.pid)));

test('both workers carry traffic, and have every change by its reply', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream);
  const all = [];
  for (let version = 0; version < 15; version++) {
    await gw.admin.patch('/routes/1/plugins/proxy-rewrite/uri', `"/${version}"`);
    const responses = await gw.burst(6);
    expect(new Set(responses.map(({ json }) => json.url))).toEqual(new Set([`/${version}`]));
    all.push(...responses);
  }
  expect(pidsOf(all)).toEqual(new Set(await gw.workers()));
});

test('300 concurrent requests against a quota of 100 admit 100, and the count outlives the workers', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream, { 'limit-count': { count: 100, time_window: 600 } });
  const admitted = (await gw.burst(300)).filter(({ status }) => status === 200);
  expect([
    admitted.length,
    new Set(admitted.map(({ headers }) => headers['x-ratelimit-remaining'])).size,
    pidsOf(admitted).size,
  ]).toEqual([100, 100, 2]);
  const old = await gw.workers();
  for (const pid of old) process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await gw.workers()).filter((pid) => !old.includes(pid))).toHaveLength(2);
  expect((await gw.request()).status).toBe(503);
});

test('rates and slots are exact, and a dead worker gives its slots back', async () => {
  const held = [];
  await using upstream = await startHttp(({ url }, response) =>
    url === '/hold' ? held.push(response) : response.end(),
  );
  await using gw = await startWorkers(upstream, {
    'limit-req': { rate: 0.001, burst: 9, key: 'remote_addr', nodelay: true },
  });
  expect((await gw.burst(50)).filter(({ status }) => status === 200)).toHaveLength(10);

  await gw.admin.patch('/routes/1/plugins', { 'limit-conn': { conn: 4, burst: 0, default_conn_delay: 1 } });
  const refused = [];
  for (let sent = 0; sent < 20; sent++)
    gw.request('/hold').then(
      ({ status }) => refused.push(status),
      () => {},
    );
  await expect.poll(() => [held.length, refused.length]).toEqual([4, 16]);
  held[0].end();
  await expect.poll(async () => (await gw.request()).status).toBe(200);
  const old = await gw.workers();
  for (const pid of old) process.kill(pid, 'SIGKILL');
  await expect.poll(async () => (await gw.workers()).filter((pid) => !old.includes(pid))).toHaveLength(2);
  for (let sent = 0; sent < 4; sent++) gw.request('/hold').catch(() => {});
  await expect.poll(() => held).toHaveLength(8);
  for (const response of held) response.end();
});

test('a worker that dies is replaced with the current rules, and readiness says so meanwhile', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream);
  const ready = async () => (await send(gw.controlUrl, '/status/ready')).status;
  const [victim] = await gw.workers();
  process.kill(victim, 'SIGKILL');
  await expect.poll(ready, { interval: 5 }).toBe(503);
  await gw.admin.patch('/routes/1/plugins/proxy-rewrite/uri', '"/new"');
  await expect.poll(ready).toBe(200);
  const responses = await gw.burst(20);
  expect([pidsOf(responses), new Set(responses.map(({ json }) => json.url))]).toEqual([
    new Set(await gw.workers()),
    new Set(['/new']),
  ]);
  expect(gw.output.stderr).toContain(`being replaced pid=${victim}`);
});

test('a worker that hangs is replaced before a change is acknowledged', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream);
  const [frozen] = await gw.workers();
  process.kill(frozen, 'SIGSTOP');
  expect((await gw.admin.patch('/routes/1', { status: 0 })).status).toBe(200);
  expect(await gw.workers()).not.toContain(frozen);
  expect(new Set((await gw.burst(6)).map(({ status }) => status))).toEqual(new Set([404]));
});

test('a worker that hangs is replaced without a change, too', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream);
  const [frozen, sound] = await gw.workers();
  process.kill(frozen, 'SIGSTOP');
  await expect.poll(gw.workers, { timeout: 20_000 }).not.toContain(frozen);
  expect(await gw.workers()).toContain(sound);
});

test('SIGTERM lets requests in flight finish', async () => {
  const held = [];
  await using upstream = await startHttp((_request, response) => held.push(response));
  await using gw = await startWorkers(upstream);
  const responses = gw.burst(4);
  await expect.poll(() => held).toHaveLength(4);
  const exit = gw.stop('SIGTERM');
  await expect
    .poll(async () => (await send(gw.controlUrl, '/status/ready')).json.error)
    .toBe('the gateway is stopping');
  for (const response of held) response.end('done');
  expect([(await responses).map(({ text }) => text), await exit]).toEqual([Array(4).fill('done'), 0]);
});

test('workers end when the primary is killed', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream);
  // This resolves only when no process holds the gateway's output open any more.
  expect(await gw.stop('SIGKILL')).toBe('SIGKILL');
  await expect(gw.request()).rejects.toThrow('ECONNREFUSED');
});

test('a worker whose primary dies while it starts ends without a word', async () => {
  const dieOnFork = "require('node:cluster').on('fork', () => process.kill(process.pid, 'SIGKILL'))";
  const nodeArgs = ['--require', tempFile('die-on-fork.cjs', dieOnFork)];
  await expect(spawnGateway({ home: tempFolder(), args: ['--workers', '2'], nodeArgs })).rejects.toThrow(
    /^gw serve exited with SIGKILL: $/,
  );
});

test('failures that different workers see add up, and all of them avoid the node', async () => {
  await using good = await startEcho('a');
  let failures = 0;
  await using bad = await startHttp((_request, response) =>
    response.writeHead(500).end(JSON.stringify({ name: 'b', failures: failures++ })),
  );
  const checks = {
    active: { healthy: { interval: 999 }, unhealthy: { interval: 999 } },
    passive: { unhealthy: { http_failures: 2 } },
  };
  await using gw = await startWorkers({ config: { nodes: { [bad.address]: 1, [good.address]: 1 }, checks } });
  await answerers(gw, 2);
  await expect
    .poll(async () => (await send(gw.controlUrl, '/v1/healthcheck/routes/1')).json.nodes[0].status)
    .toBe('unhealthy');
  await gw.admin.patch('/routes/1', { desc: 'its reply comes after the news has reached every worker' });
  expect(await answerers(gw, 8)).toBe('aaaaaaaa');
});

test.skipIf(lacks('openssl'))('TLS, and the Admin API on the proxy port, work through workers', async () => {
  await using upstream = await startEcho();
  await using gw = await startWorkers(upstream, {}, [
    '--config',
    tempFile('config.yaml', 'apisix: {allow_admin: [127.0.0.1]}'),
  ]);
  await adminClient(gw.proxyUrl, KEY).put('/ssls/1', { sni: 'a.example', ...certificate('a') });
  expect((await adminClient(gw.proxyUrl, 'wrong').get('/ssls')).status).toBe(401);
  expect((await send(gw.tlsUrl, '/', { servername: 'a.example', rejectUnauthorized: false })).status).toBe(200);

  let session;
  const resumed = [];
  while (resumed.length < 5) {
    const port = Number(new URL(gw.tlsUrl).port);
    const socket = tls.connect({
      host: '127.0.0.1',
      port,
      servername: 'a.example',
      rejectUnauthorized: false,
      session,
    });
    socket.on('session', (ticket) => (session = ticket)).write('GET / HTTP/1.1\r\nHost: a.example\r\n\r\n');
    await once(socket, 'data');
    resumed.push(socket.isSessionReused());
    socket.destroy();
  }
  expect(resumed).toEqual([false, true, true, true, true]);
});

test("every worker runs the operator's plugins, reloads them, and shares one dictionary", async () => {
  const script = (text) =>
    `export default { name: 'mark', priority: 2, schema: {}, compile: () => ({ headerFilter(c) { c.response.status = ${text} } }) }`;
  const counter = (step) => `return { priority = 1, access = function()
    ngx.req.set_header("count", ngx.shared.hits:incr("all", ${step}, 0)) end }`;
  const files = [tempFile('mark.ts', script(201)), tempFile('counter.lua', counter(1))];
  await using upstream = await startEcho();
  await using gw = await startWorkers(
    upstream,
    { mark: {}, counter: {} },
    files.flatMap((file) => ['--plugin', file]),
  );
  async function expectBurst(status, counts) {
    const responses = await gw.burst(counts.length);
    expect(new Set(responses.map((response) => response.status))).toEqual(new Set([status]));
    expect(new Set(responses.map(({ json }) => Number(json.headers.count)))).toEqual(new Set(counts));
    expect(pidsOf(responses).size).toBe(2);
  }
  const steps = Array.from({ length: 60 }, (_, index) => index + 1);
  await expectBurst(201, steps);
  writeFileSync(files[0], script(202));
  writeFileSync(files[1], counter(100));
  await gw.admin.put('/plugins/reload');
  await expectBurst(
    202,
    steps.map((step) => 60 + 100 * step),
  );
});
