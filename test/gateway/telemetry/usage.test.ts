import { existsSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tempFolder } from '../../support/folders.ts';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { dial, exchangeBytes } from '../../support/http.ts';
import { startEcho, startScripted } from '../../support/upstreams.ts';

const rowsOf = async (gw, query = '') => (await gw.admin.gw(`/usage${query}`)).json.rows;

function setClock(time) {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(time) });
  onTestFinished(() => vi.useRealTimers());
}

test('requests and bytes add up by consumer, group and route, across a restart', async () => {
  await using upstream = await startEcho();
  const dataDir = tempFolder();
  await using first = await startProxyTo(upstream, { plugins: { 'key-auth': {} } }, { dataDir });
  await first.admin.put('/consumer_groups/gold', { plugins: {} });
  for (const name of ['ada', 'bob']) await first.admin.put(`/consumers/${name}`, keyed(name, { group_id: 'gold' }));
  const request = 'PUT / HTTP/1.1\r\nHost: a\r\napikey: ada\r\nConnection: close\r\nContent-Length: 2\r\n\r\nhi';
  const response = await exchangeBytes(first.url, request);
  await first.statuses('/', [withKey('bob'), {}]);
  await first.close();

  await using gw = await startGateway({ dataDir });
  await gw.request('/', withKey('bob'));
  expect(await rowsOf(gw, '?total=true')).toMatchObject([
    { consumer: '', requests: 1, status_4xx: 1 },
    { consumer: 'ada', requests: 1, bytes_in: request.length, bytes_out: response.length, status_4xx: 0 },
    { consumer: 'bob', requests: 2 },
  ]);
  expect(await rowsOf(gw, '?total=true&by=group,route')).toMatchObject([
    { group: '', route: '1', requests: 1 },
    { group: 'gold', route: '1', requests: 3 },
  ]);
});

test('a period takes whole hours', async () => {
  const options = { dataDir: tempFolder() };
  for (const time of ['2030-01-01T10:59:00Z', '2030-01-02T10:00:00Z', '2030-01-02T11:30:00Z', '2030-01-03T12:00:00Z']) {
    setClock(time);
    await using gw = await startGateway(options);
    await gw.request('/');
  }
  await using gw = await startGateway(options);
  const hours = async (query) => (await rowsOf(gw, query)).map(({ hour }) => hour.slice(8, 13));
  expect(await hours('')).toEqual(['03T12']);
  expect(await hours('?since=2029-01-01T00:00:00Z')).toEqual(['01T10', '02T10', '02T11', '03T12']);
  expect(await hours('?since=2030-01-02T10:30:00Z&until=2030-01-02T11:00:00Z')).toEqual(['02T10']);
  expect((await gw.admin.gw('/usage?since=2031-01-01T00:00:00Z')).status).toBe(400);
});

test.each(['usage', 'history'])('a %s.mdb that was cut to no bytes starts empty, and the log says so', async (name) => {
  const dataDir = tempFolder();
  let runs = 0;
  async function logOfRun() {
    await using gw = await startGateway({ dataDir });
    await gw.admin.put(`/consumers/user${runs++}`, {});
    await gw.request('/');
    await gw.close();
    return gw.log();
  }
  const path = join(dataDir, `${name}.mdb`);
  expect(await logOfRun()).not.toContain('.mdb');
  truncateSync(path);
  expect(await logOfRun()).toContain(`${path} was cut to no bytes`);
  expect(await logOfRun()).not.toContain('.mdb');
});

test('it can be switched off', async () => {
  const dataDir = tempFolder();
  await using gw = await startGateway({ dataDir, config: { gw: { usage: { enable: false } } } });
  await gw.request('/');
  expect((await gw.admin.gw('/usage')).json.error_msg).toContain('gw.usage.enable');
  await gw.close();
  expect(existsSync(join(dataDir, 'usage.mdb'))).toBe(false);
});

test('a WebSocket that a stop cuts is counted, with what passed through it', async () => {
  await using upstream = await startScripted(
    (connection) =>
      connection.write('HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: upgrade\r\n\r\n') &&
      connection.socket.on('data', () => connection.write('pong')),
  );
  const dataDir = tempFolder();
  await using first = await startProxyTo(upstream, { enable_websocket: true }, { dataDir });
  const client = await dial(first.url);
  const head = 'GET / HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\nConnection: upgrade\r\n\r\n';
  client.write(head);
  await client.until('\r\n\r\n');
  client.write('ping!');
  const received = await client.until('pong');
  await first.close();
  await using gw = await startGateway({ dataDir });
  expect(await rowsOf(gw)).toMatchObject([{ requests: 1, bytes_in: head.length + 5, bytes_out: received.length }]);
});
