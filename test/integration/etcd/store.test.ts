import { createCipheriv } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { certificate } from '../../support/certificates.ts';
import { startEtcd, startEtcdCluster } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { KEY, keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

const on = (...members) => ({ etcd: members.map(({ url }) => url) });
const statusOf = (gw, path, options) => async () => (await gw.request(path, options)).status;
const write = (etcd, key, value) =>
  etcd.withClient((client) =>
    client
      .put(key)
      .value(typeof value === 'string' ? value : JSON.stringify(value))
      .exec(),
  );
const read = (etcd, key) => etcd.withClient((client) => client.get(key).json());
const SLOW = { timeout: 20_000 };

describe.skipIf(lacks('etcd'))('etcd', () => {
  test("two nodes share rules in APISIX's layout, and lose none of each other's PATCHes", async () => {
    const etcd = await startEtcd();
    await using upstream = await startEcho();
    await using a = await startProxyTo(upstream, {}, on(etcd));
    await using b = await startGateway(on(etcd));
    expect([await statusOf(a, '/')(), await statusOf(b, '/')()]).toEqual([200, 200]);
    const patches = await Promise.all(
      Array.from({ length: 40 }, (_, n) => [a, b][n % 2].admin.patch('/routes/1', { labels: { [n]: 'x' } })),
    );
    expect(new Set(patches.map(({ status }) => status))).toEqual(new Set([200]));
    const stored = await read(etcd, '/apisix/routes/1');
    expect([stored.id, stored.uri, Object.keys(stored.labels).length]).toEqual(['1', '/*', 40]);
    await b.admin.delete('/routes/1');
    await expect.poll(statusOf(a, '/')).toBe(404);
  });

  test('a key stays unique across nodes; a consumer takes its many credentials along; a ttl is a lease', async () => {
    const etcd = await startEtcd();
    await using a = await startGateway(on(etcd));
    await using b = await startGateway(on(etcd));
    const rivals = await Promise.all([
      a.admin.tryPut('/consumers/x', keyed('same')),
      b.admin.tryPut('/consumers/y', keyed('same')),
    ]);
    expect(rivals.map(({ status }) => status).sort()).toEqual([201, 400]);
    await a.admin.put('/consumers/ada', {});
    await etcd.withClient((client) =>
      Promise.all(
        Array.from({ length: 150 }, (_, n) => client.put(`/apisix/consumers/ada/credentials/${n}`).value('{}').exec()),
      ),
    );
    await a.admin.put('/routes/1?ttl=2', { uri: '/', plugins: {} });
    await b.admin.patch('/routes/1', { desc: 'keeps its lease' });
    expect((await b.admin.delete('/consumers/ada')).status).toBe(200);
    expect(await etcd.withClient((client) => client.getAll().prefix('/apisix/consumers/ada').keys())).toEqual([]);
    await expect.poll(async () => (await a.admin.get('/routes/1')).status).toBe(404);
  });

  test('it joins what APISIX left: markers, encrypted keys, many routes, and bad objects that affect only themselves', async () => {
    const etcd = await startEtcd();
    await using upstream = await startEcho();
    const route = (uri, plugins) => ({
      uri,
      plugins,
      upstream: upstream.config,
      status: 1,
      create_time: 1,
      update_time: 1,
    });
    const cipher = createCipheriv('aes-128-cbc', 'qeddd145sfvddff3', 'qeddd145sfvddff3');
    const encrypted = Buffer.concat([cipher.update('s3cret'), cipher.final()]).toString('base64');
    const left = {
      'routes/': 'init_dir',
      'data_plane/server_info/1': {},
      'consumers/ada': keyed(encrypted, { username: 'ada' }),
      'routes/keyed': route('/keyed', { 'key-auth': {} }),
      'routes/lacking': route('/lacking', { 'kafka-proxy': { password: 'hidden' } }),
      'routes/invalid': { ...route('/invalid'), methods: 7, hosts: 7, upstream: 7 },
      'routes/open': route('/*'),
      'routes/lower': { ...route(), uris: [null, '/lower'], methods: ['get'] },
      'routes/garbage': '{not json',
      'services/list': '[]',
      'ssls/invalid': { snis: 7 },
      'stream_routes/invalid': { remote_addr: {}, sni: 7 },
    };
    for (const [key, value] of Object.entries(left)) await write(etcd, `/apisix/${key}`, value);
    await etcd.withClient(async (client) => {
      for (let batch = 0; batch < 12; batch++) {
        const puts = Array.from({ length: 100 }, (_, n) => `${batch}-${n}`).map((id) =>
          client
            .put(`/apisix/routes/${id}`)
            .value(JSON.stringify({ ...route(`/${id}`), vars: [['arg_a', '~=', 'x'.repeat(9000)]] })),
        );
        await client
          .if('none', 'Version', '==', 0)
          .then(...puts)
          .commit();
      }
    });
    await using gw = await startGateway(on(etcd));
    expect(await gw.statuses('/keyed', ['s3cret', encrypted].map(withKey))).toEqual([200, 401]);
    expect(await Promise.all(['/lacking', '/invalid', '/lower', '/9-99'].map((path) => statusOf(gw, path)()))).toEqual([
      503, 503, 503, 200,
    ]);
    expect((await gw.admin.get('/routes?page_size=10')).json.total).toBe(1205);
    expect((await gw.control('/v1/route/lacking')).json.value.plugins['kafka-proxy'].password).toBe('********');
    expect(gw.log()).toMatch(/route garbage in etcd is not a JSON object.*`plugins.kafka-proxy` is not a plugin/s);
    expect((await gw.admin.tryPut('/routes/garbage', { uri: '/mended', upstream: upstream.config })).status).toBe(200);
  });

  test.each([
    ['killed', 'kill', 'start', 'ECONNREFUSED'],
    ['paused', 'pause', 'resume', 'does not answer'],
  ])('while etcd is %s, traffic goes on and writes get 503 with the cause', async (_name, fail, recover, cause) => {
    const etcd = await startEtcd();
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {}, on(etcd));
    await etcd[fail]();
    const patch = () => gw.admin.patch('/routes/1', { status: 0 });
    expect((await patch()).status).toBe(503);
    await expect.poll(async () => (await patch()).json.error_msg, SLOW).toContain(cause);
    expect([
      await statusOf(gw, '/')(),
      (await gw.admin.get('/routes')).json.total,
      (await gw.control('/status/ready')).status,
    ]).toEqual([200, 1, 200]);
    await etcd[recover]();
    await expect.poll(async () => (await patch()).status, SLOW).toBe(200);
    expect(await statusOf(gw, '/')()).toBe(404);
  });

  test('a node that was away catches up past a compaction, deletions included', async () => {
    const etcd = await startEtcd();
    await using upstream = await startEcho();
    await using away = await spawnGateway({ home: tempFolder(), args: ['--admin-key', KEY, '--etcd', etcd.url] });
    await adminClient(away.adminUrl, KEY).put('/routes/old', { uri: '/old', upstream: upstream.config });
    process.kill(away.pid, 'SIGSTOP');
    await etcd.kill();
    await etcd.start();
    await expect
      .poll(() => etcd.withClient((client) => client.delete().key('/apisix/routes/old').exec()), SLOW)
      .toBeDefined();
    await write(etcd, '/apisix/routes/new', { uri: '/new', upstream: upstream.config });
    const { header } = await write(etcd, '/other', 'x');
    await etcd.withClient((client) => client.kv.compact({ revision: header.revision, physical: true }));
    process.kill(away.pid, 'SIGCONT');
    await expect
      .poll(async () => [(await send(away.proxyUrl, '/old')).status, (await send(away.proxyUrl, '/new')).status], SLOW)
      .toEqual([404, 200]);
  });

  test('a node that starts while etcd is down serves its snapshot and says so; without one it does not start', async () => {
    const etcd = await startEtcd();
    await using upstream = await startEcho();
    const dataDir = tempFolder();
    const before = await startProxyTo(upstream, { uri: '/old' }, { ...on(etcd), dataDir });
    await before.close();
    await etcd.withClient((client) => client.delete().key('/apisix/routes/1').exec());
    await etcd.kill();
    await expect(startGateway(on(etcd))).rejects.toThrow('there is no snapshot');
    await using gw = await startGateway({ ...on(etcd), dataDir });
    expect([await statusOf(gw, '/old')(), gw.log()]).toEqual([
      200,
      expect.stringContaining('serving from the last snapshot'),
    ]);
    await etcd.start();
    await expect.poll(statusOf(gw, '/old'), SLOW).toBe(404);
  });

  test('when the member in use dies, another takes over', async () => {
    const members = await startEtcdCluster(3);
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {}, on(...members));
    await members[0].kill();
    await expect.poll(async () => (await gw.admin.patch('/routes/1', { status: 0 })).status, SLOW).toBe(200);
    expect(await statusOf(gw, '/')()).toBe(404);
  });

  test.skipIf(lacks('openssl'))(
    'TLS, a user, a prefix and a keyring come from config.yaml, in either layout',
    async () => {
      const etcd = await startEtcd(certificate('localhost'));
      await etcd.withClient(async (client) => {
        await (await client.user('root').create('pa55')).addRole(await client.role('root').create());
      });
      const section = (password) => ({ host: [etcd.url], prefix: '/shop', user: 'root', password, tls: etcd.files });
      const apisix = {
        ssl: { ssl_trusted_certificate: etcd.files.cert },
        data_encryption: { keyring: ['0123456789abcdef'] },
      };
      await using open = await startGateway({ config: { apisix, etcd: { ...section(), user: undefined } } });
      await open.admin.put('/consumers/ada', keyed('s3cret'));
      expect((await read(etcd, '/shop/consumers/ada')).plugins['key-auth'].key).toMatch(/^[\w+/]{22}==$/);

      await etcd.withClient((client) => client.auth.authEnable());
      await using gw = await startGateway({ config: { apisix, deployment: { etcd: section('pa55') } } });
      expect((await gw.admin.get('/consumers/ada')).json.value.plugins['key-auth'].key).toBe('s3cret');
      expect((await gw.admin.tryPut('/consumers/bob', {})).status).toBe(201);
      await expect(startGateway({ config: { apisix, deployment: { etcd: section('wrong') } } })).rejects.toThrow(
        'authentication failed',
      );
    },
  );

  test('plugin metadata is encrypted where an APISIX would decrypt it, and decrypted wherever it is marked', async () => {
    const etcd = await startEtcd();
    const key = '0123456789abcdef';
    const cipher = createCipheriv('aes-128-cbc', key, key);
    const encrypted = Buffer.concat([cipher.update('s3cret'), cipher.final()]).toString('base64');
    const metadataSchema = { type: 'object', encrypt_fields: ['db.password'] };
    const own = { name: 'own', priority: 1, schema: { type: 'object' }, metadataSchema, compile: () => ({}) };
    await write(etcd, '/apisix/plugin_metadata/own', { db: { password: 'plain' } });
    await write(etcd, '/apisix/plugin_metadata/azure-functions', { master_apikey: encrypted });
    await using gw = await startGateway({
      ...on(etcd),
      plugins: [own],
      config: { apisix: { data_encryption: { keyring: [key] } } },
    });
    const served = async (name) => (await gw.admin.get(`/plugin_metadata/${name}`)).json.value;
    expect([(await served('own')).db.password, (await served('azure-functions')).master_apikey]).toEqual([
      'plain',
      's3cret',
    ]);

    for (const [name, written, kept = written] of [
      ['own', { db: { password: 's3cret' } }, { db: { password: encrypted } }],
      ['azure-functions', { master_apikey: 's3cret' }, { master_apikey: encrypted }],
      ['opentelemetry', { collector: { request_headers: { Authorization: 's3cret' } } }],
    ]) {
      await gw.admin.put(`/plugin_metadata/${name}`, written);
      expect([await served(name), await read(etcd, `/apisix/plugin_metadata/${name}`)]).toMatchObject([written, kept]);
    }
  });

  test('a write that etcd finds too large is no outage', async () => {
    await using gw = await startGateway(on(await startEtcd()));
    const body = (size) =>
      JSON.stringify({ uri: '/', vars: [['uri', '==', 'x'.repeat(size)]], upstream: { nodes: {} } });
    const { json } = await gw.admin.tryPut('/routes/1', body(1.5 * 1024 * 1024 - body(0).length));
    expect(json.error_msg).toMatch(/too large.*Nothing was changed/);
    expect(gw.log()).not.toContain('lost etcd');
  });

  test('a full etcd refuses writes with the way out, and takes them again once its alarm is off', async () => {
    const etcd = await startEtcd();
    await using gw = await startGateway(on(etcd));
    const alarm = (action) => etcd.withClient((client) => client.maintenance.alarm({ action, memberID: 1, alarm: 1 }));
    await alarm(1);
    expect((await gw.admin.tryPut('/consumers/ada', {})).json.error_msg).toMatch(/Nothing was changed.*alarm disarm/);
    await alarm(2);
    expect((await gw.admin.tryPut('/consumers/ada', {})).status).toBe(201);
    expect(gw.log()).not.toContain('lost etcd');
  });
});
