import { expect, test } from 'vitest';
import { expectAtomicApply, file, keysOf, route } from '../support/apply.ts';
import { certificate } from '../support/certificates.ts';
import { cliFor } from '../support/cli.ts';
import { keyed, startGateway } from '../support/gateway.ts';
import { lacks } from '../support/programs.ts';

const OBJECTS = {
  '/upstreams/web': { nodes: [{ host: '127.0.0.1', port: 1, weight: 2 }], type: 'roundrobin' },
  '/services/shop': { upstream_id: 'web', plugins: { 'key-auth': { header: 'apikey' } } },
  '/plugin_configs/open': { plugins: { cors: {} } },
  '/routes/10': { uri: '/a', service_id: 'shop', plugin_config_id: 'open', desc: `costs \${PRICE}, no`, name: 'yes' },
  '/routes/9': { uri: '/b', service_id: 'shop', status: 1, labels: { version: '1.10' } },
  '/consumer_groups/doe': { plugins: { 'limit-count': { count: 1, time_window: 1 } } },
  '/consumers/ada': { group_id: 'doe', plugins: { 'jwt-auth': { key: 'ada' } } },
  '/consumers/ada/credentials/main': keyed('hush'),
  '/global_rules/1': { plugins: { prometheus: {} } },
  '/plugin_metadata/datadog': { port: 8125 },
};

async function startFilled() {
  const gateway = await startGateway();
  for (const [path, value] of Object.entries(OBJECTS)) await gateway.admin.put(path, value);
  return gateway;
}

test('a dump with secrets rebuilds the gateway elsewhere, to the same text and with no drift', async () => {
  await using first = await startFilled();
  await using second = await startGateway();
  const gw = cliFor(second);
  const { stdout: dump } = await cliFor(first)('dump --show-secrets');
  expect(dump).not.toMatch(/create_time|\*{8}/);
  expect((await gw('diff --exit-code -f', file(dump))).code).toBe(3);
  expect(await gw('apply -f', file(dump))).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(await keysOf(second)).toEqual([]);

  await gw('apply --yes -f', file(dump));
  expect(await gw('diff --prune --exit-code -f', file(dump))).toMatchObject({ code: 0, stdout: '' });
  expect((await gw('dump --show-secrets')).stdout).toBe(dump);
  expect((await second.admin.get('/routes/10')).json.value).toMatchObject(OBJECTS['/routes/10']);
});

test('a masked secret is kept where the gateway has it, and refused where it has not', async () => {
  await using first = await startFilled();
  await using second = await startGateway();
  const gw = cliFor(first);
  const { stdout: dump } = await gw('dump');
  expect(dump).not.toContain('hush');
  await gw('apply --yes -f', file(dump.replace(/(id: ada\/credentials\/main\n)/, '$1    desc: new\n')));
  expect((await first.admin.get('/consumers/ada/credentials/main')).json.value).toMatchObject(
    keyed('hush', { desc: 'new' }),
  );
  expect((await cliFor(second)('apply --yes -f', file(dump))).stderr).toMatch(/rules.yaml:\d+:\d+: .*is the mask/);
  expect(await keysOf(second)).toEqual([]);
});

test.skipIf(lacks('openssl'))('a dump says that it cannot carry a private key, and still validates', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/ssls/shop', { ...certificate('a.example'), snis: ['a.example'] });
  const gw = cliFor(gateway);
  const { stdout, stderr } = await gw('dump --show-secrets');
  expect([stdout.includes('PRIVATE'), stderr]).toEqual([false, expect.stringContaining('private key of ssl shop')]);
  expect(await gw('validate -f', file(stdout))).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('1 warning'),
  });
  expect((await gw('diff --exit-code -f', file(stdout))).code).toBe(0);
});

test('defaults and spellings are no drift, and a real change is', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/routes/1', {
    uri: '/',
    methods: ['POST', 'GET'],
    upstream: { nodes: { 'a:1': 1 } },
    plugins: { 'key-auth': {} },
  });
  const upstream = { type: 'roundrobin', scheme: 'http', nodes: [{ host: 'a', port: 1, weight: 1 }] };
  const spelt = (header) => ({
    routes: [
      {
        id: 1,
        uris: ['/'],
        methods: ['GET', 'POST'],
        priority: 0,
        create_time: 1,
        upstream,
        plugins: { 'key-auth': { header } },
      },
    ],
  });
  expect((await cliFor(gateway)('diff --exit-code -f', file(spelt('apikey')))).code).toBe(0);
  const changed = await cliFor(gateway)('diff --exit-code -f', file(spelt('token')));
  expect(changed).toMatchObject({ code: 3, stdout: expect.stringContaining('key-auth.header') });
});

test('nothing is deleted without --prune, or outside its selector', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  const labels = { team: 'shop' };
  await gateway.admin.put('/routes/old', route('old', { labels }));
  await gateway.admin.put('/routes/theirs', route('theirs'));
  const rules = file({ routes: [route('new', { labels })] });
  await gw('apply --yes -f', rules);
  expect(await keysOf(gateway)).toEqual(['route new', 'route old', 'route theirs']);
  await gw('apply --yes --prune -l team=shop -f', rules);
  expect(await keysOf(gateway)).toEqual(['route new', 'route theirs']);
});

test('an apply is atomic, and one undo reverts it', async () => {
  await using gateway = await startGateway();
  await expectAtomicApply(gateway);
});

test('a write that expects an older version is refused whole', async () => {
  await using gateway = await startGateway();
  const { modifiedIndex } = (await gateway.admin.put('/routes/a', route('a'))).json;
  await gateway.admin.put('/routes/a', route('a', { desc: 'theirs' }));
  const edits = [
    { kind: 'route', id: 'b', value: route('b'), expected: 0 },
    { kind: 'route', id: 'a', expected: modifiedIndex },
  ];
  expect((await gateway.admin.gw('/apply', { edits })).status).toBe(409);
  expect((await gateway.admin.tryPut('/routes/a', route('a'), { 'if-match': `"${modifiedIndex}"` })).status).toBe(412);
  expect(await keysOf(gateway)).toEqual(['route a']);
});
