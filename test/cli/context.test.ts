import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runGw } from '../support/cli.ts';
import { tempFolder } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';

test('contexts switch between gateways, each with its own key', async () => {
  await using a = await startGateway({ adminKey: 'key-a' });
  await using b = await startGateway({ adminKey: 'key-b' });
  const GW_HOME = tempFolder();
  const gw = (line, env) => runGw(line.split(' '), { GW_HOME, ...env });
  await gw(`context add a --server ${a.adminUrl} --key key-a --use`);
  await gw(`context add b --server ${b.adminUrl} --key-env B_KEY`);

  expect((await gw('status')).stdout).toContain(a.adminUrl);
  expect((await gw('status --context b', { B_KEY: 'key-b' })).stdout).toContain(b.adminUrl);
  expect((await gw('status', { GW_CONTEXT: 'b' })).stderr).toContain('B_KEY, which is not set');
  expect((await gw('context list -o json')).stdout).not.toContain('key-a');
  expect(statSync(join(GW_HOME, 'contexts.json')).mode & 0o777).toBe(0o600);
  await gw('context remove a');
  expect((await gw('context current')).stdout).toBe('local\n');
});

test('format 1 opens, and a later format is refused and left alone', async () => {
  const GW_HOME = tempFolder();
  const file = join(GW_HOME, 'contexts.json');
  writeFileSync(file, '{"version":1,"current":"p","contexts":[{"name":"p","server":"http://127.0.0.1:1","key":"k"}]}');
  expect((await runGw(['context', 'current'], { GW_HOME })).stdout).toBe('p\n');
  writeFileSync(file, '{"version":2}');
  expect((await runGw(['context', 'add', 'q', '--server', '127.0.0.1:1'], { GW_HOME })).stderr).toContain('Upgrade gw');
  expect(readFileSync(file, 'utf8')).toBe('{"version":2}');
});
