import { expect, test } from 'vitest';
import { startEtcd } from '../../support/daemons.ts';
import { startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';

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
