// What is served as APISIX 3.18.0 serves it was seen on a running one.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { runGw } from '../../support/cli.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const answering = (status) => `plugins: {fault-injection: {abort: {http_status: ${status}}}}`;
const BROAD = `  - {id: broad, uri: /*, ${answering(299)}}\n`;
const statusesOf = (gw, ...paths) => Promise.all(paths.map(async (path) => (await gw.request(path)).status));
const serving = (text, flags) => startGateway({ rules: tempFile('apisix.yaml', text), ...flags });

async function edit(gw, rules, text) {
  const reloads = () => gw.log().split(/reloaded |old rules keep/).length;
  const before = reloads();
  writeFileSync(rules, text);
  await expect.poll(reloads, { timeout: 10_000 }).toBeGreaterThan(before);
}

test.each([
  ['plugins:\n      key-auth: ~', 401, '`key-auth` has no value, so it is on'],
  ['plugins:', 200, '`plugins` has no value'],
  ['labels:\n    vars:\n    methods: ~', 200, 'is read as empty'],
  ['desc: a\nextras: 1', 200, 'there is no section `extras`'],
  ['desc: a\nservices: {}\nssls: 5', 200, '`ssls` must be a list'],
  ['desc: a\n  -\n  - text', 200, 'must be an object'],
  [`${answering(201)}\n    ${answering(202)}`, 202, ':6:5: this key appears twice'],
  [`desc: a\n  - {id: a, uri: /a, ${answering(202)}}`, 202, 'route a appears twice'],
  ['desc: a\n  - {id: a, uri: /a, priority: high}', 200, 'route a appears twice'],
  ['enable_websocket: yes\n    priority: 1_000', 200, '`enable_websocket` is read as true'],
  ['plugins: {key-auth: {_meta: {disable: on}}}', 200, 'is read as true'],
  ['plugins: {limit-count: {count: -1, _meta: {disable: true}}}', 200, 'is invalid, but disabled'],
  ['methods: ${{GW_TEST_LIST}}', 200, 'is read as a list'],
  ['desc: “a”', 200, 'typographic quotes'],
])('%j is served with a warning, and refused by --strict-rules', async (more, status, warning) => {
  await using echo = await startEcho();
  vi.stubEnv('GW_TEST_LIST', '[GET, PUT]');
  onTestFinished(() => vi.unstubAllEnvs());
  const text = `routes:\n  - id: a\n    uri: /a\n    upstream: {nodes: {"${echo.address}": 1}}\n    ${more}\n#END\n`;
  await using gw = await serving(text);
  expect(await statusesOf(gw, '/a')).toEqual([status]);
  expect(gw.log()).toContain(warning);
  await expect(serving(text, { strictRules: true })).rejects.toThrow(/apisix.yaml:\d+:\d+: /);
});

test('a missing plugin is switched off by `yes` too', async () => {
  const route = (path, word) =>
    `  - {uri: ${path}, plugins: {ldap-auth: {_meta: {disable: ${word}}}, fault-injection: {abort: {http_status: 201}}}}`;
  await using gw = await serving(`routes:\n${route('/a', 'yes')}\n${route('/b', 'no')}\n#END\n`);
  expect(await statusesOf(gw, '/a', '/b')).toEqual([201, 503]);
});

test('brackets may hold a variable without quotes, and their lines may start in any column', async () => {
  await using gw = await serving(`routes:
  - uri: /a
    desc: "one
two"
    plugins: {
fault-injection: {abort: {http_status: \${{GW_TEST_UNSET:=201}}}}
}
  - uri: /b
    plugins:
      fault-injection:
        abort:
          http_status: 202
          body: |
            {"a
            b
`);
  expect(await statusesOf(gw, '/a', '/b')).toEqual([201, 202]);
  expect((await gw.request('/b')).text).toBe('{"a\nb\n');
  expect((await gw.admin.get('/routes/arr_1')).json.value.desc).toBe('one two');
});

test.each([
  '{id: a, uri: /a, plugins: {limit-count: {count: 0}}}',
  '{id: a, uri: /a, plugin: {key-auth: {}}}',
  '{id: a, uris: /a, upstream_id: 1}',
  '{id: a, uri: [/a], upstream_id: 1}',
  '{id: a, uri: /a, uris: [/b], upstream_id: 1}',
  '{id: a, uri: /a, methods: [GETT], upstream_id: 1}',
  '{id: a/b, uri: /a, upstream_id: 1}',
  '{id: [a], uri: /a, upstream_id: 1}',
  `{id: a, uri: /a, priority: "9", upstream_id: 1}\n  - {uri: /a, priority: 5, ${answering(298)}}`,
  '{id: a, uri: /a, upstream_id: 1}\nupstreams: [{id: 1, nodes: 7}]',
  '{id: a, uri: /a, service_id: 1}\nservices: {id: 1, plugins: {key-auth: {}}}',
])('%s answers 503, and the rest serves', async (route) => {
  await using gw = await serving(`routes:\n${BROAD}  - ${route}\n`);
  expect(await statusesOf(gw, '/a', '/other')).toEqual([503, 299]);
  expect((await gw.admin.gw('/doctor')).text).toMatch(/apisix.yaml:[34]:\d+: /);
});

test.each([
  ['small', ''],
  ['large', `# ${'.'.repeat(9000)}\n`],
])('a faulty edit of a %s file keeps the last good version, while other edits serve', async (_, padding) => {
  const file = (a, b) => `routes:\n${BROAD}  - {id: a, ${a}}\n  - {id: b, uri: /b, ${answering(b)}}\n${padding}`;
  const rules = tempFile('apisix.yaml', file(`uri: /a, ${answering(201)}`, 202));
  await using gw = await startGateway({ rules });
  await edit(gw, rules, file(`uris: [/a, /new], ${answering('x')}`, 203));
  expect(await statusesOf(gw, '/a', '/new', '/b')).toEqual([201, 503, 203]);
  expect(gw.log()).toMatch(/route a keeps its last good version: .*apisix.yaml:3:/);
  expect((await gw.admin.gw('/doctor')).text).toContain('last-good-version');
  expect((await gw.admin.gw('/status')).json.faulty.last_good_version).toEqual({ count: 1, keys: ['routes/a'] });
  await edit(gw, rules, file(`uri: /a, ${answering(205)}`, 203));
  expect(await statusesOf(gw, '/a', '/new')).toEqual([205, 299]);
  const { faulty, store } = (await gw.admin.gw('/status')).json;
  expect([faulty, store.problem]).toEqual([undefined, undefined]);
});

test('a route without an id keeps its own last good version, and a misspelt section its objects', async () => {
  const route = (name, status) => `  - {uri: /${name}, ${answering(status)}}\n`;
  const rules = tempFile('apisix.yaml', `routes:\n${route('a', 201)}${route('b', 202)}#END`);
  await using gw = await startGateway({ rules });
  await edit(gw, rules, `routes:\n${route('new', 'x')}${route('a', 'x')}${route('b', 203)}#END`);
  expect(await statusesOf(gw, '/new', '/a', '/b')).toEqual([503, 201, 203]);
  await edit(gw, rules, `rutes:\n${route('b', 204)}#END`);
  expect(await statusesOf(gw, '/new', '/a', '/b')).toEqual([503, 201, 203]);
});

test.each(['routes:\n\t- uri: /a', 'routes: [{uri: "/${{GW_TEST_UNSET}}"}]', 'apisix: {node_listen: 1}', 'routes: [{'])(
  '%j is still refused whole',
  (text) => expect(serving(text)).rejects.toThrow(/apisix.yaml:\d+:\d+: /),
);

test('a missing plugin is skipped only if it is disabled, or only logs or traces', async () => {
  await using echo = await startEcho();
  const plugins = {
    logs: { 'kafka-logger': {}, skywalking: {} },
    off: { 'authz-keycloak': { _meta: { disable: true } } },
    guarded: { 'kafka-logger': {}, 'key-auth': {} },
    closed: { 'authz-keycloak': {} },
  };
  const routes = Object.keys(plugins).map((id) => ({ id, uri: `/${id}`, upstream: echo.config, plugins: plugins[id] }));
  const file = { routes, global_rules: [{ id: 1, plugins: { loggly: {} } }], plugin_metadata: [{ id: 'loggly' }] };
  const rules = tempFile('apisix.json', JSON.stringify(file));
  await using gw = await startGateway({ rules, config: { nginx_config: { error_log_level: 'error' } } });
  expect(await statusesOf(gw, '/logs', '/off', '/guarded', '/closed')).toEqual([200, 200, 401, 503]);
  expect(gw.log()).toContain('route logs: `plugins.kafka-logger` is SKIPPED');
  expect((await gw.control('/status/ready')).status).toBe(200);
  const { stdout } = await runGw(['status', '--server', gw.adminUrl, '--key', KEY], { GW_HOME: tempFolder() });
  expect(stdout).toMatch(/route closed: cannot be used.*\n.*route logs, .* and 1 more: a missing plugin is skipped/);

  await edit(gw, rules, JSON.stringify({ routes, global_rules: [{ id: 1, plugins: plugins.closed }] }));
  expect([(await gw.control('/status/ready')).status, ...(await statusesOf(gw, '/logs'))]).toEqual([503, 503]);
  await using writable = await startGateway();
  for (const route of routes)
    await expect(writable.admin.put(`/routes/${route.id}`, route)).rejects.toThrow('is not a plugin that gw has');
});

test('gw validate --rules reads a file as gw serve does', async () => {
  const good = `extras: 1\nroutes:\n  - {uri: /a, desc: "\${NOT_SET}", ${answering(200)}}\n`;
  const validate = (text, ...flags) => runGw(['validate', '--rules', tempFile('apisix.yaml', text), ...flags]);
  const [lenient, strict, faulty] = await Promise.all([
    validate(good),
    validate(good, '--strict-rules'),
    validate(`${good}  - {uri: /b, priority: x, plugins: {}}\n`, '-o', 'json'),
  ]);
  expect([lenient.code, strict.code, faulty.code]).toEqual([0, 1, 1]);
  expect(lenient.stderr).toContain(':3:1: warning: this line has ${NOT_SET}');
  expect(strict.stderr).toContain('would refuse the whole file');
  expect(JSON.parse(faulty.stdout)).toMatchObject({ starts: true, errors: [{ line: 4 }] });
});

test("APISIX_PROFILE chooses the profile's config.yaml and apisix.yaml, but no file that has another name", () => {
  const config = tempFile('config.yaml', 'apisix: {config_center: json}');
  const beside = (name) => join(dirname(config), name);
  writeFileSync(beside('config-dev.yaml'), 'apisix: {config_center: yaml}');
  const rulesOf = (flags, APISIX_PROFILE) => resolveSettings(flags, { APISIX_PROFILE }).store.path;
  expect([
    rulesOf({ config }, 'dev'),
    rulesOf({ config }, 'prod'),
    rulesOf({ config }, ''),
    rulesOf({ config, rules: beside('apisix.yaml') }, 'dev'),
  ]).toEqual(['apisix-dev.yaml', 'apisix-prod.json', 'apisix.json', 'apisix.yaml'].map(beside));
});
