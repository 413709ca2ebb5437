import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { adminClient, send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';

const LIMIT = 128;

test.skipIf(lacks('prlimit')).each([1, 2])('short of descriptors, with %i workers (prlimit)', async (workers) => {
  const held = [];
  const upstream = createServer((request, response) =>
    request.url === '/held' ? held.push(response) : response.end(),
  );
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void upstream.close().closeAllConnections());
  await using gw = await spawnGateway({
    home: tempFolder(),
    args: ['--admin-key', 'k', '--workers', String(workers)],
    wrapper: ['prlimit', `--nofile=${LIMIT}`],
  });
  const admin = adminClient(gw.adminUrl, 'k');
  await admin.put('/routes/1', { uri: '/*', upstream: { nodes: { [`127.0.0.1:${upstream.address().port}`]: 1 } } });
  const open = () =>
    connect(Number(new URL(gw.proxyUrl).port), '127.0.0.1')
      .on('error', () => {})
      .resume();
  const ask = (socket, path) => socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
  const reply = (socket) => new Promise((resolve) => socket.once('data', resolve).once('close', resolve)).then(String);

  // The longest idle make room, and one with a request in flight does not, though it is older.
  const waiting = open();
  ask(waiting, '/held');
  await vi.waitFor(() => expect(held).toHaveLength(1));
  const idle = [];
  while (idle.length < LIMIT * workers) {
    idle.push(open());
    ask(idle.at(-1), '/');
    expect(await reply(idle.at(-1))).toContain('200 OK');
  }
  expect([idle[0].destroyed, idle.at(-1).destroyed, waiting.destroyed]).toEqual([true, false, false]);

  // With nothing idle, newcomers are turned away, and the log says why.
  const busy = [];
  await vi.waitFor(
    () => {
      busy.push(open());
      ask(busy.at(-1), '/held');
      expect(gw.output.stderr).toContain('lack of file descriptors');
    },
    { interval: 2, timeout: 10_000 },
  );
  expect((await admin.get('/routes/1')).status).toBe(200);
  held[0].end();
  expect(await reply(waiting)).toContain('200 OK');

  for (const socket of [...busy, ...idle, waiting]) socket.resetAndDestroy();
  await vi.waitFor(async () => expect((await send(gw.proxyUrl, '/')).status).toBe(200), { timeout: 5000 });
});
