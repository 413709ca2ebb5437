import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { runGw } from '../../support/cli.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, startGateway, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const routeAt = (uri, { address }) => `routes:\n  - uri: ${uri}\n    upstream: {nodes: {"${address}": 1}}\n#END\n`;
const statusOf = (gw, path) => async () => (await gw.request(path)).status;

test('it reads every kind, with variables and anchors; the Admin API and the CLI can read but not write', async () => {
  await using upstream = await startEcho();
  vi.stubEnv('GW_TEST_PORT', String(upstream.port));
  onTestFinished(() => vi.unstubAllEnvs());
  const rules = tempFile(
    'apisix.yaml',
    `
x-guarded: &guarded {key-auth: {}}
upstreams:
  - id: 1
    nodes:
      - host: 127.0.0.1
        port: \${{GW_TEST_PORT}}
        weight: 1
routes:
  - {uri: /a, upstream_id: 1, plugins: *guarded}
  - {id: lacking, uri: /b, upstream_id: 1, plugins: {authz-keycloak: {}}}
consumers:
  - username: ada
  - {id: ada/credentials/main, plugins: {key-auth: {key: k}}}
services:
#END`,
  );
  await using gw = await startGateway({ rules });
  expect([...(await gw.statuses('/a', [withKey('k'), {}])), await statusOf(gw, '/b')()]).toEqual([200, 401, 503]);
  expect(await gw.admin.delete('/routes/lacking')).toMatchObject({
    status: 405,
    json: { error_msg: expect.stringContaining(rules) },
  });
  expect(
    (await runGw(['route', 'list', '--server', gw.adminUrl, '--key', KEY], { GW_HOME: tempFolder() })).stdout,
  ).toMatch(/arr_1 .*\nlacking /);
});

test("it follows a write, an editor's rename and a ConfigMap's symlink swap", async () => {
  await using upstream = await startEcho();
  const folder = tempFolder();
  const rules = join(folder, 'apisix.yaml');
  writeFileSync(rules, routeAt('/0', upstream));
  await using gw = await startGateway({ rules });
  const swapIn = (text) => {
    const version = join(folder, `v${Math.random()}`);
    mkdirSync(version);
    writeFileSync(join(version, 'apisix.yaml'), text);
    symlinkSync(version, join(folder, 'next'));
    renameSync(join(folder, 'next'), join(folder, '..data'));
  };
  const edits = [
    (text) => writeFileSync(rules, text),
    (text) => renameSync(tempFile('new', text), rules),
    (text) => {
      swapIn(text);
      rmSync(rules);
      symlinkSync('..data/apisix.yaml', rules);
    },
    swapIn,
  ];
  for (const [index, edit] of edits.entries()) {
    edit(routeAt(`/${index + 1}`, upstream));
    await expect.poll(statusOf(gw, `/${index + 1}`)).toBe(200);
    expect(await statusOf(gw, `/${index}`)()).toBe(404);
  }
});

test.each([
  ['routes:\n  - uri: /a\n\tplugins: {}\n#END', ':3:1: YAML cannot be indented with tabs'],
  [
    'routes:\n  - uri: /a\n    plugins: {}\n    methods: [GETT]\n#END',
    ':4:15: invalid route arr_1: `methods[0]` must be one of',
  ],
  [
    'routes:\n  - {id: 1, uri: /a, plugins: {}}\n  - {id: 1, uri: /b, plugins: {}}\n#END',
    ':3:6: route 1 appears twice',
  ],
  ['rutes: []\n#END', ':1:1: there is no section `rutes` (did you mean `routes`?)'],
  ['routes:\n  - {uri: /a, plugins: {}}\n', 'no longer ends with #END'],
  ['', 'there are no sections'],
])('with --strict-rules, %j is reported, and the old rules keep serving', async (text, message) => {
  await using upstream = await startEcho();
  const rules = tempFile('apisix.yaml', routeAt('/old', upstream));
  await using gw = await startGateway({ rules, strictRules: true });
  writeFileSync(rules, text);
  await expect.poll(gw.log).toContain(message);
  expect(await statusOf(gw, '/old')()).toBe(200);
});

test('with --strict-rules, a bad file at start is an error', async () => {
  await expect(
    startGateway({ rules: tempFile('apisix.yaml', 'routes:\n  - uri: 7\n'), strictRules: true }),
  ).rejects.toThrow(/apisix.yaml:2:\d+: invalid route/);
});

test.each([
  'deployment: {role: data_plane, role_data_plane: {config_provider: yaml}}',
  'apisix: {config_center: yaml}',
])('%s means the apisix.yaml beside it', (text) => {
  const config = tempFile('config.yaml', text);
  expect(resolveSettings({ config })).toMatchObject({
    store: { path: join(dirname(config), 'apisix.yaml') },
    admin: { listen: { port: 9180 } },
  });
});

test('two consumers with one key get a warning that leaves the key out', async () => {
  const consumers = ['ada', 'bob'].map((username) => ({ username, plugins: { 'key-auth': { key: 's3cret' } } }));
  await using gw = await startGateway({ rules: tempFile('apisix.json', JSON.stringify({ consumers })) });
  expect(gw.log()).toContain('consumer bob: `plugins.key-auth.key` is also in consumer ada');
  expect(gw.log()).not.toContain('s3cret');
});
