import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startEtcd } from '../../support/daemons.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';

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

test.skipIf(lacks('etcd'))('a gateway that lists the plugin keeps its report in etcd, on a lease', async () => {
  const etcd = await startEtcd();
  await using silent = await startGateway({ etcd: [etcd.url] });
  const config = { apisix: { id: 'a' }, plugins: ['server-info'], plugin_attr: { 'server-info': { report_ttl: 3 } } };
  await using gw = await startGateway({ etcd: [etcd.url], config });
  const reports = () =>
    etcd.withClient(async (client) => (await client.getAll().prefix('/apisix/data_plane/').exec()).kvs);
  await expect.poll(reports).toHaveLength(1);
  const [{ key, value, lease }] = await reports();
  const { json } = await gw.control('/v1/server_info');
  expect([String(key), JSON.parse(value), json.etcd_version]).toEqual([
    '/apisix/data_plane/server_info/a',
    json,
    expect.stringMatching(/^3\./),
  ]);
  const { grantedTTL } = await etcd.withClient((client) => client.leaseClient.leaseTimeToLive({ ID: lease }));
  expect(grantedTTL).toBe('3');

  await etcd.withClient((client) => client.leaseClient.leaseRevoke({ ID: lease }));
  await expect.poll(reports, { timeout: 5000 }).toHaveLength(1);
  expect(gw.log() + silent.log()).not.toContain('error');
});
