import { expect, test } from 'vitest';
import { startApisix } from '../support/apisix.ts';
import { cliFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';

const RULES = `
routes:
  - { id: a, uri: /a, upstream_id: web, plugins: { key-auth: {} } }
  - { id: b, uri: /b, upstream_id: web }
  - { id: c, uri: /c, upstream_id: web }
upstreams:
  - { id: web, nodes: { "127.0.0.1:1": 1 } }
consumers:
  - username: ada
    credentials: [{ id: main, type: key-auth, config: { key: hush } }]
`;

test('objects are created, paged through, changed and deleted', async () => {
  await using apisix = await startApisix();
  const gw = cliFor(apisix);
  for (let id = 1; id <= 1100; id++) apisix.put(`routes/${id}`, { uri: `/${id}`, plugins: {} });
  expect(JSON.parse((await gw('route list -o json')).stdout)).toHaveLength(1100);
  expect((await gw('route create 1 --uri /other --upstream a:1')).stderr).toContain('already a route 1');

  await gw('consumer create ada --key-auth hush');
  expect((await gw('consumer update ada --desc first')).stderr).toBe('Updated consumer ada.\n');
  expect(apisix.objects.get('consumers/ada').value).toMatchObject({
    desc: 'first',
    plugins: { 'key-auth': { key: 'hush' } },
  });
  await gw('plugin enable cors --route 2');
  expect(apisix.objects.get('routes/2').value).toMatchObject({ uri: '/2', plugins: { cors: {} } });
  expect((await gw('route delete 2')).code).toBe(0);
  expect(apisix.objects.has('routes/2')).toBe(false);
  expect(await gw('history')).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*gw.*\n$/) });
});

test('rules are applied in dependency order, and their dump shows no drift', async () => {
  await using apisix = await startApisix();
  const gw = cliFor(apisix);
  expect((await gw('apply --yes -f', tempFile('r.yaml', RULES))).stderr).toContain('Applied 6 changes, one by one.');
  const keys = [...apisix.objects.keys()];
  expect(keys.indexOf('upstreams/web')).toBeLessThan(keys.indexOf('routes/a'));
  expect(keys.indexOf('consumers/ada')).toBeLessThan(keys.indexOf('consumers/ada/credentials/main'));
  for (const text of [RULES, (await gw('dump')).stdout]) {
    expect(await gw('diff --prune --exit-code -f', tempFile('r.yaml', text))).toMatchObject({ code: 0, stdout: '' });
  }
});

test('an invalid file changes nothing, and a refusal half way gets an exact account', async () => {
  await using apisix = await startApisix((key) => key === 'routes/b' && 'invalid configuration: no');
  const gw = cliFor(apisix);
  const invalid = await gw(
    'apply --yes -f',
    tempFile('r.yaml', RULES.replace('/c, upstream_id: web', '/c, upstream_id: x')),
  );
  expect(invalid.stderr).toMatch(/r\.yaml:5:\d+: .*upstream x/);
  expect(apisix.objects.size).toBe(0);

  const { code, stderr } = await gw('apply --yes -f', tempFile('r.yaml', RULES));
  expect(code).toBe(1);
  expect(stderr).toMatch(/applied +create route a\n +failed +create route b\n +not tried +create route c\n/);
  expect(stderr).toContain('invalid configuration: no');
  expect(stderr.match(/^ +applied /gm)).toHaveLength(apisix.objects.size);
});

test('a plugin is checked with its defaults filled in, as APISIX does', async () => {
  await using apisix = await startApisix();
  const apply = (conf) =>
    cliFor(apisix)(
      'apply --yes -f',
      tempFile('r.yaml', `routes: [{ id: a, uri: /, plugins: { limit-count: ${conf} } }]`),
    );
  expect((await apply('{ count: 1, time_window: 1 }')).code).toBe(0);
  expect((await apply('{ count: 1, time_window: 1, policy: redis }')).stderr).toContain('redis_host` is required');
});

test("a dump has the metadata's secrets decrypted, so that applying it does not encrypt them twice", async () => {
  await using apisix = await startApisix();
  apisix.put('plugin_metadata/azure-functions', { master_apikey: 'hush' });
  expect((await cliFor(apisix)('dump --show-secrets')).stdout).toContain('master_apikey: hush');
});
