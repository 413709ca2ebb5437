import { createCipheriv } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { checkMigration } from '../../../gateway/migration/check.ts';
import { runGw } from '../../support/cli.ts';
import { startEtcd } from '../../support/daemons.ts';
import { tempFile } from '../../support/folders.ts';
import { KEY, keyed, startGateway } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';

const RING = '0123456789abcdef';
const upstream = { nodes: { '127.0.0.1:1': 1 } };

function sealed(text) {
  const cipher = createCipheriv('aes-128-cbc', RING, RING);
  return Buffer.concat([cipher.update(text), cipher.final()]).toString('base64');
}

const configFor = (host, keyring) =>
  tempFile('config.yaml', stringify({ apisix: { data_encryption: { keyring } }, deployment: { etcd: { host } } }));
const write = (etcd, key, value) =>
  etcd.withClient((client) => client.put(`/apisix/${key}`).value(JSON.stringify(value)).exec());
const blockersOf = ({ findings }) =>
  findings.filter(({ severity }) => severity === 'blocker').map(({ code, subjects }) => `${code} ${subjects[0]?.key}`);

describe.skipIf(lacks('etcd'))('gw migrate check on etcd', () => {
  test('it finds a wrong keyring, tries each member, and makes no revision', async () => {
    const etcd = await startEtcd();
    await write(etcd, 'consumers/ada', keyed(sealed('hush'), { username: 'ada' }));
    await write(etcd, 'routes/', 'init_dir');
    const { header } = await write(etcd, 'routes/1', { uri: '/', upstream, plugins: { 'ldap-auth': {} } });

    const hosts = ['http://127.0.0.1:1', etcd.url];
    const right = await checkMigration({ config: configFor(hosts, ['fedcba9876543210', RING]) });
    expect([right.objects, blockersOf(right)]).toEqual([2, ['missing-plugin routes/1']]);
    const { code, stdout } = await runGw(['migrate', 'check', '-o', 'json', '-c', configFor(hosts.slice(0, 1))], {
      APISIX_DEPLOYMENT_ETCD_HOST: JSON.stringify([etcd.url]),
    });
    expect([code, blockersOf(JSON.parse(stdout))]).toEqual([
      3,
      ['wrong-keyring consumers/ada', 'missing-plugin routes/1'],
    ]);
    expect(stdout).not.toContain(sealed('hush'));
    expect((await etcd.withClient((client) => client.get('none').exec())).header.revision).toBe(header.revision);
  });

  test("the way back is judged by what etcd has, through it and through gw's Admin API", async () => {
    const etcd = await startEtcd();
    const guard = { labels: { team: 'a' }, plugins: { 'key-auth': {} } };
    await write(etcd, 'global_rules/earlier', { ...guard, plugins: { cors: {} } });
    await using gw = await startGateway({ etcd: [etcd.url] });
    await gw.admin.put('/global_rules/respelt', guard);
    await gw.admin.put('/consumers', { username: 'a.b' });
    for (const source of [{ etcd: [etcd.url], isGoingBack: true }, { target: { url: gw.adminUrl, key: KEY } }]) {
      expect(blockersOf(await checkMigration(source)).sort()).toEqual([
        'not-in-apisix-form global_rules/earlier',
        'refused-by-apisix consumers/a.b',
      ]);
    }
  });
});
