import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

async function infoOf(flags) {
  await using gw = await startGateway(flags);
  return await gw.control('/v1/server_info');
}

test("the id outlives a restart, or is APISIX's own; without the plugin there is no endpoint", async () => {
  const dataDir = tempFolder();
  const first = (await infoOf({ dataDir })).json;
  expect(first).toEqual({
    id: expect.stringMatching(/^[\da-f-]{36}$/),
    hostname: hostname(),
    version: '3.18.0',
    etcd_version: 'unknown',
    boot_time: expect.closeTo(Date.now() / 1000, -2),
  });
  expect((await infoOf({ dataDir })).json.id).toBe(first.id);
  const configFile = tempFile('config.yaml', 'apisix: {}');
  writeFileSync(join(dirname(configFile), 'apisix.uid'), '\ufeffold-id\r\n');
  expect((await infoOf({ dataDir, configFile })).json.id).toBe('old-id');
  expect((await infoOf({ config: { plugins: ['key-auth'] } })).status).toBe(404);
});
