import { spawn } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { isAlive } from '../../src/local-gateways.ts';
import { VERSION } from '../../src/version.ts';
import { cliFor, runGw } from '../support/cli.ts';
import { tempFolder } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';
import { closedAddress } from '../support/upstreams.ts';

test('stop ends only the gateway that is meant, and never a process that has taken over its id', async () => {
  const home = tempFolder();
  const gw = (line, env = {}) => runGw(line.split(' '), { GW_HOME: home, ...env });
  const refusal = (code, text) => ({ code, stdout: '', stderr: expect.stringContaining(text) });
  await using first = await spawnGateway({ home, args: ['--admin-key', 'not-on-disk'] });
  await using second = await spawnGateway({ home, args: ['--data-dir', tempFolder()] });
  await using foreign = await startGateway();
  expect(await gw('stop')).toEqual(refusal(2, `2 gateways are running: ${first.adminUrl}, ${second.adminUrl}`));
  expect(await gw('stop', { GW_ADMIN_URL: foreign.adminUrl })).toEqual(refusal(1, 'Nothing was stopped'));

  const noteFile = ({ adminUrl }) => join(home, 'running', `${new URL(adminUrl).port}.json`);
  const [firstNote, secondNote] = [first, second].map((each) => JSON.parse(readFileSync(noteFile(each), 'utf8')));
  expect((await gw(`stop --server ${first.adminUrl}`)).stderr).toContain(`Stopped the gateway at ${first.adminUrl}`);
  expect([await first.exited, isAlive(second.pid)]).toEqual([0, true]);

  const bystander = spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60_000)']);
  onTestFinished(() => bystander.kill());
  writeFileSync(noteFile(first), JSON.stringify({ ...firstNote, pid: bystander.pid }));
  // An earlier release's note has no stamp.
  writeFileSync(noteFile(second), JSON.stringify({ ...secondNote, stamp: undefined, pid: bystander.pid }));
  expect(await gw('stop')).toEqual(refusal(1, 'may not be the gateway'));
  writeFileSync(noteFile(second), JSON.stringify({ ...secondNote, stamp: undefined }));
  expect([(await gw('stop --all')).code, await second.exited]).toEqual([0, 0]);
  expect(readdirSync(join(home, 'running'))).toHaveLength(1);
  expect(await gw('stop')).toEqual(refusal(1, 'No gateway of yours is running'));
  expect([bystander.exitCode, bystander.signalCode]).toEqual([null, null]);
});

test("version gives the gateway's too, if one answers", async () => {
  await using gateway = await startGateway();
  expect(JSON.parse((await cliFor(gateway)('version -o json')).stdout)).toMatchObject({
    client: { version: VERSION },
    server: { product: 'gw', version: VERSION, url: gateway.adminUrl },
  });
  expect(await cliFor({ adminUrl: await closedAddress() })('version')).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^Client {2}gw \d.*\n$/),
    stderr: expect.stringContaining('No gateway is running'),
  });
});
