import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { runGw } from '../support/cli.ts';
import { tempFolder } from '../support/folders.ts';
import { send } from '../support/http.ts';
import { startEcho } from '../support/upstreams.ts';

test('the first route: serve, create, request, and again after a restart', async () => {
  await using upstream = await startEcho();
  const home = tempFolder();
  const options = { home, args: ['--alias', `httpbin:80=${upstream.address}`] };
  await using first = await spawnGateway(options);
  expect(first.output.stdout).toContain('gw route create');
  const created = await runGw(['route', 'create', '--id', '1', '--uri', '/anything*', '--upstream', 'httpbin:80'], {
    GW_HOME: home,
  });
  expect(created).toEqual({ code: 0, stdout: '', stderr: 'Created route 1.\n' });
  expect((await send(first.proxyUrl, '/anything/goes')).json.url).toBe('/anything/goes');
  expect(await first.stop('SIGINT')).toBe(0);

  await using second = await spawnGateway(options);
  expect((await send(second.proxyUrl, '/anything')).status).toBe(200);
  expect((await runGw(['status'], { GW_HOME: home })).stdout).toMatch(/Rules +1 route\n/);
});

test('the generated key is private, never printed, and sent to no other server', async () => {
  await using other = await startEcho();
  const home = tempFolder();
  await using gw = await spawnGateway({ home });
  const file = join(home, 'data', 'admin.key');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(JSON.stringify(gw.output)).not.toContain(readFileSync(file, 'utf8').trim());
  await runGw(['status', '--server', other.address], { GW_HOME: home });
  expect(other.requests.map(({ headers }) => headers['x-api-key'])).toEqual([undefined]);
});

test.each(['--port', '--admin-port'])('a busy %s is one line', async (flag) => {
  await using other = await startEcho();
  const args = [
    'serve',
    '--host',
    '127.0.0.1',
    '--port',
    '0',
    '--admin-port',
    '0',
    '--tls-port',
    'off',
    flag,
    String(other.port),
  ];
  const { code, stderr } = await runGw(args, { GW_HOME: tempFolder() });
  expect([code, stderr]).toEqual([1, expect.stringMatching(`^error: .*port ${other.port} is in use.* ${flag}\\.\n$`)]);
});

test.each([
  [['--port', '70000'], 2, 'up to 65535'],
  [['--alias', 'httpbin'], 2, 'NAME:PORT=HOST:PORT'],
  [['--key', 'mine'], 2, 'use --admin-key'],
  [['--admin-key', ''], 2, 'key is empty'],
  [['--config', 'absent.yaml'], 1, 'Cannot read absent.yaml: there is no such file'],
  [['--data-dir', process.execPath], 1, 'Cannot open the data folder'],
])('serve %j exits with %i', async (args, code, message) => {
  expect(await runGw(['serve', ...args], { GW_HOME: tempFolder() })).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
  });
});
