// The forms, the refusals and the ciphertexts here are what a real APISIX 3.18 gave.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { makePlan } from '../../../src/declarative/plan.ts';
import { startEtcd } from '../../support/daemons.ts';
import { tempFolder } from '../../support/folders.ts';
import { keyed, startGateway, withKey } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

const KEYRING = { apisix: { data_encryption: { keyring: ['0123456789abcdef'] } } };
const CIPHERTEXT = expect.stringMatching(/^[\w+/]{22,}=*$/);
const GUARD = { labels: { team: 'a' }, desc: 'guard', plugins: { 'key-auth': {} } };

async function shared() {
  const etcd = await startEtcd();
  return {
    etcd,
    start: (options = {}) => startGateway({ etcd: [etcd.url], ...options }),
    read: (key) => etcd.withClient((client) => client.get(`/apisix/${key}`).json()),
    write: (key, value) =>
      etcd.withClient((client) => client.put(`/apisix/${key}`).value(JSON.stringify(value)).exec()),
    ownKeys: () => etcd.withClient((client) => client.getAll().prefix('/apisix/gw/as_written/').keys()),
  };
}
const served = async (gw, key) => (await gw.admin.get(`/${key}`)).json.value;
const findings = async (gw) =>
  (await gw.admin.gw('/doctor')).json.findings.filter(({ code }) => code.includes('apisix'));

describe.skipIf(lacks('etcd'))('an etcd that is shared with APISIX', () => {
  test("etcd gets APISIX's form, and every gw reads what was written, also from its snapshot", async () => {
    const { etcd, start, read } = await shared();
    const dataDir = tempFolder();
    const route = { uri: '/a', timeout: { read: 5 }, plugins: { echo: { body: 'a', disable: true } } };
    const rules = [
      { kind: 'global_rule', id: '1', value: GUARD },
      { kind: 'route', id: '1', value: route },
    ];
    {
      await using gw = await start();
      await using other = await start({ dataDir });
      expect((await gw.admin.gw('/apply', { edits: rules })).json).toEqual({ warnings: [] });
      expect(Object.keys(await read('global_rules/1')).sort()).toEqual(['create_time', 'id', 'plugins', 'update_time']);
      const { timeout, plugins } = await read('routes/1');
      expect([timeout, plugins]).toEqual([
        { connect: 60, send: 60, read: 5 },
        { echo: { body: 'a', _meta: { disable: true } } },
      ]);
      const live = await Promise.all(
        rules.map(async (rule) => ({ ...rule, value: await served(gw, `${rule.kind}s/1`) })),
      );
      expect(makePlan(rules, live, {}).steps).toEqual([]);
      expect(await findings(gw)).toEqual([]);
      await expect.poll(() => served(other, 'global_rules/1')).toMatchObject(GUARD);
    }
    await etcd.kill();
    await using offline = await start({ dataDir });
    expect(await served(offline, 'global_rules/1')).toMatchObject(GUARD);
  });

  test('what gw keeps beside an object goes with it, and does not outlive a write by another', async () => {
    const { start, read, write, ownKeys } = await shared();
    await using gw = await start();
    await gw.admin.put('/global_rules/1', GUARD);
    await write('global_rules/1', { ...(await read('global_rules/1')), plugins: { 'basic-auth': {} } });
    await expect.poll(async () => (await served(gw, 'global_rules/1')).labels).toBeUndefined();
    await gw.admin.put('/global_rules/1', { plugins: {} });
    expect(await ownKeys()).toEqual([]);

    await gw.admin.put('/consumers/ada', { name: 'Ada' });
    await gw.admin.put('/consumers/ada/credentials/1', { plugins: { 'key-auth': { key: 'k', disable: true } } });
    await gw.admin.put('/consumers/ada', {});
    expect([
      (await read('consumers/ada/credentials/1')).plugins,
      await served(gw, 'consumers/ada/credentials/1'),
    ]).toMatchObject([{}, keyed('k')]);
    expect(await ownKeys()).toHaveLength(1);
    await gw.admin.delete('/consumers/ada');
    expect(await ownKeys()).toEqual([]);
  });

  test('a node that was away records what was written, and can undo it', async () => {
    const { start } = await shared();
    const dataDir = tempFolder();
    await using gw = await start();
    await gw.admin.put('/global_rules/1', GUARD);
    await (await start({ dataDir })).close();
    await gw.admin.patch('/global_rules/1', { labels: { team: 'b' } });
    await using back = await start({ dataDir });
    expect((await back.admin.gw('/undo', {})).status).toBe(200);
    expect((await served(back, 'global_rules/1')).labels).toEqual({ team: 'a' });
  });

  test('an object with no such form is stored, and the reply, an apply and doctor say so', async () => {
    const { start, write } = await shared();
    await using gw = await start();
    const dotted = expect.stringMatching(/APISIX on this etcd would ignore this whole object: `username` must be/);
    expect((await gw.admin.put('/consumers/a.b', {})).json.warnings).toEqual([dotted]);
    const edits = [{ kind: 'consumer', id: 'c.d', value: {} }];
    expect((await gw.admin.gw('/apply', { edits })).json.warnings).toMatchObject([{ message: dotted }]);
    // Only another writer can put one plugin into two global rules.
    for (const id of ['1', '2']) await write(`global_rules/${id}`, { id, plugins: GUARD.plugins });
    const twice = (other) => expect.stringContaining(`is in global rule ${other} too, and APISIX then runs neither`);
    const problems = async () => (await findings(gw)).map(({ problem }) => problem).sort();
    await expect.poll(problems).toEqual([dotted, dotted, twice(2), twice(1)]);

    await using embedded = await startGateway();
    expect((await embedded.admin.put('/consumers/a.b', {})).json.warnings).toBeUndefined();
    expect(await findings(embedded)).toEqual([]);
  });

  test('what an earlier gw stored opens; doctor names what APISIX cannot read, until it is written again', async () => {
    const { start, read, write } = await shared();
    const earlier = JSON.parse(
      readFileSync(new URL('../../fixtures/etcd-of-earlier-gw.json', import.meta.url), 'utf8'),
    );
    for (const [key, value] of Object.entries(earlier)) await write(key, value);
    await using gw = await start({ config: KEYRING });
    const plugins = (hidden, kid) => [
      { plugins: { 'key-auth': { key: hidden }, 'jwe-decrypt': { key: kid } } },
      {
        plugins: {
          'oas-validator': { spec_url_request_headers: { Authorization: 's3cret' } },
          'limit-req': { redis_password: hidden, sentinel_password: 's3cret' },
        },
      },
      { master_apikey: hidden },
    ];
    const keys = ['consumers/ada', 'routes/1', 'plugin_metadata/azure-functions'];
    const opened = () => Promise.all(keys.map((key) => served(gw, key)));
    expect(await opened()).toMatchObject(plugins('s3cret', 'kid'));
    expect(Object.fromEntries((await findings(gw)).map(({ subject, problem }) => [subject, problem]))).toEqual({
      'consumers/ada': expect.stringContaining('`name`'),
      'global_rules/1': expect.stringContaining('`labels`'),
      'routes/1': expect.stringMatching(/spec_url_request_headers.*sentinel_password/),
    });

    for (const key of Object.keys(earlier)) {
      const { create_time: _, update_time: __, ...value } = await served(gw, key);
      await gw.admin.put(`/${key}`, value);
    }
    expect(await Promise.all(keys.map(read))).toMatchObject(plugins(CIPHERTEXT, CIPHERTEXT));
    expect([await opened(), await findings(gw)]).toMatchObject([plugins('s3cret', 'kid'), []]);
  });

  test("without a keyring, a field that APISIX's default key encrypted stays encrypted, also after an undo", async () => {
    const { start, read, write } = await shared();
    await using upstream = await startEcho();
    const limiter = { rate: 100, burst: 100, key: 'remote_addr' };
    await write('consumers/ada', {
      username: 'ada',
      plugins: {
        'key-auth': { key: 'H+ztzw426VFELre1Jh1hoQ==' },
        'limit-req': { ...limiter, redis_password: 'CEGh183MAO3X8/ZV2jzHeA==' },
      },
    });
    await using gw = await start();
    await gw.admin.put('/routes/1', {
      uri: '/',
      plugins: { 'key-auth': {} },
      upstream: { nodes: { [upstream.address]: 1 } },
    });
    expect((await gw.request('/', withKey('s3cret'))).status).toBe(200);
    expect((await served(gw, 'consumers/ada')).plugins['limit-req'].redis_password).toBe('');

    await gw.admin.delete('/consumers/ada');
    await gw.admin.gw('/undo', {});
    expect((await read('consumers/ada')).plugins['key-auth'].key).toBe('H+ztzw426VFELre1Jh1hoQ==');
    await gw.admin.put(
      '/consumers/ada',
      keyed('other', { plugins: { 'basic-auth': { username: 'a', password: 'b' } } }),
    );
    expect((await read('consumers/ada')).plugins).toMatchObject({
      'key-auth': { key: CIPHERTEXT },
      'basic-auth': { password: 'b' },
    });
  });

  test('a rule that APISIX serves is served, and a change to another field keeps its quirk', async () => {
    const { start, read, write } = await shared();
    await using upstream = await startEcho();
    const timeout = { connect: 1, send: 1, read: 1, idle: 1 };
    const plugins = {
      'limit-count': { count: 1, time_window: 60, sync_interval: 0, group: '' },
      'uri-blocker': { block_rules: ['x'], rejected_code: 600 },
    };
    const route = { uri: '/', timeout, plugins, upstream: { nodes: { [upstream.address]: 1 } } };
    await write('routes/1', route);
    await using gw = await start();
    expect(await gw.statuses('/', [{}, {}])).toEqual([200, 503]);
    expect((await gw.admin.patch('/routes/1', { desc: 'a' })).json.warnings).toEqual([
      expect.stringMatching(/timeout.idle.*ignored/),
      expect.stringMatching(/rejected_code.*ignored/),
    ]);
    expect((await read('routes/1')).timeout).toEqual(timeout);
    expect((await gw.admin.tryPut('/routes/2', route)).status).toBe(400);
  });
});
