import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { GW } from '../../scripts/spawn-gateway.js';
import { certificate } from '../support/certificates.ts';
import { cliFor, envFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';
import { lacks } from '../support/programs.ts';

test.skipIf(lacks('curl') || lacks('openssl'))('--curl names the file of a private key, and still runs', async () => {
  await using gateway = await startGateway();
  const { cert, key } = certificate('shop');
  const files = [
    '--cert',
    tempFile('both.pem', cert + key),
    '--private-key',
    tempFile("it's.pem", key.replaceAll('\n', '\r\n')),
  ];
  const { stdout } = await cliFor(gateway)('ssl create shop --sni shop.example --curl', ...files);
  expect(stdout).not.toContain(key.split('\n')[1]);
  await promisify(execFile)('sh', ['-c', stdout], { env: { ...process.env, ...envFor(gateway) } });
  expect((await gateway.requestTls('shop.example', '/')).certificateName).toBe('shop');
});

test.skipIf(lacks('openssl'))('--curl carries a private key that came from stdin', async () => {
  await using gateway = await startGateway();
  const { cert, key } = certificate('shop');
  const args = ['ssl', 'create', 'shop', '--sni', 'a.example', '--cert', tempFile('cert.pem', cert), '--curl'];
  const running = promisify(execFile)(process.execPath, [GW, ...args, '--private-key', '-'], {
    env: { ...process.env, ...envFor(gateway) },
  });
  running.child.stdin.end(key);
  expect((await running).stdout).toContain(key.split('\n')[1]);
});
