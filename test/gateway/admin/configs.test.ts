import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { certificate } from '../../support/certificates.ts';
import { tempFile } from '../../support/folders.ts';
import { KEY, startGateway, withKey } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { startWithRoles } from '../../support/roles.ts';

const deployment = { role: 'traditional', role_traditional: { config_provider: 'yaml' } };
const YAML = { 'content-type': 'application/yaml' };

async function startPushed() {
  const gw = await startWithRoles({ config: { deployment } });
  let pushes = 0;
  const push = (document, headers) => gw.admin.tryPut('/configs', document, { 'x-digest': `d${++pushes}`, ...headers });
  const route = (id, more) => ({ id, uri: `/${id}`, upstream: gw.upstream.config, ...more });
  const statusOf = async (path, options) => (await gw.request(path, options)).status;
  return Object.assign(gw, { push, route, statusOf });
}

test('is not ready until the first push, which serves when it is answered', async () => {
  const gw = await startPushed();
  expect((await gw.control('/status/ready')).status).toBe(503);
  const ping = await send(gw.adminUrl, '/apisix/admin', { method: 'HEAD' });
  expect(ping).toMatchObject({ status: 200, headers: { server: expect.stringMatching(/^APISIX\/3/) } });
  expect((await gw.admin.gw('/doctor')).text).toContain('no configuration has been pushed');
  expect((await gw.admin.get('/configs')).json).toMatchObject({ routes_conf_version: 0, plugins_conf_version: 0 });

  const consumers = [
    { username: 'ada', modifiedIndex: 7 },
    { id: 'ada/credentials/main', plugins: { 'key-auth': { key: 'k' } }, modifiedIndex: 7 },
  ];
  const document = { routes: [gw.route('a', { plugins: { 'key-auth': {} } })], consumers };
  const pushed = await gw.push(document);
  expect(pushed).toMatchObject({ status: 202, headers: { 'x-digest': 'd1' } });
  expect([await gw.statusOf('/a'), await gw.statusOf('/a', withKey('k'))]).toEqual([401, 200]);
  expect((await gw.control('/status/ready')).status).toBe(200);

  const time = pushed.headers['x-last-modified'];
  const stamp = { 'X-Digest': 'd1', 'X-Last-Modified': Number(time) };
  expect((await gw.admin.get('/configs')).json).toMatchObject({ ...document, ...stamp, ssls_conf_version: 1 });
  const head = await send(gw.adminUrl, '/apisix/admin/configs', { method: 'HEAD', headers: { 'x-api-key': KEY } });
  expect(head.headers).toMatchObject({ 'x-digest': 'd1', 'x-last-modified': time });
  expect((await gw.admin.get('/routes/a')).status).toBe(200);
  expect((await gw.admin.delete('/routes/a')).text).toContain('pushed as a whole');
});

test('the digest and the versions decide what a push changes', async () => {
  const gw = await startPushed();
  const limited = gw.route('a', { plugins: { 'limit-count': { count: 1, time_window: 60 } } });
  await gw.push({ routes: [gw.route('b'), limited], routes_conf_version: 10 });
  expect(await gw.statusOf('/a')).toBe(200);
  expect((await gw.admin.tryPut('/configs', {})).text).toContain('missing digest header');
  expect((await gw.push({}, { 'x-digest': 'd1' })).status).toBe(204);
  expect((await gw.push({ routes_conf_version: 9 })).text).toContain('must be greater than or equal to (10)');
  expect((await gw.push({ routes: [], routes_conf_version: 10 })).status).toBe(202);
  expect(await gw.statusOf('/b')).toBe(200);

  await gw.push({ routes: [limited] });
  expect([await gw.statusOf('/a'), await gw.statusOf('/b')]).toEqual([503, 404]);
  expect((await gw.admin.get('/configs')).json.routes_conf_version).toBe(11);
  const [latest] = (await gw.admin.gw('/history')).json.list;
  expect(latest).toMatchObject({ by: 'admin', changes: [{ kind: 'route', id: 'b' }] });
  await gw.push({ route: [limited] });
  expect(await gw.statusOf('/a')).toBe(404);
  expect(gw.log()).toContain('did you mean `routes`');
});

test('a push with a mistake changes nothing, and one that APISIX takes is taken', async () => {
  const gw = await startPushed();
  await gw.push({ routes: [gw.route('a')] });
  for (const [document, cause] of [
    [{ routes: [gw.route('b', { plugins: { 'key-aut': {} } })] }, 'invalid route b: `plugins.key-aut`'],
    [{ routes: [gw.route('b'), gw.route('b')] }, 'found duplicate id b in routes'],
    [{ routes: gw.route('b') }, '`routes` must be a list'],
    [{ routes: [7, 8] }, 'invalid routes[0]: it must be an object (and 1 more'],
    [{ consumers: [{ desc: 'nameless' }] }, '`username` is required'],
    [{ routes_conf_version: '2' }, 'routes_conf_version must be a number'],
    ['[1]', 'must be an object of lists'],
    ['{"routes": [', 'not valid JSON at line 1'],
  ])
    expect((await gw.push(document)).json.error_msg).toContain(cause);
  expect(await gw.statusOf('/a')).toBe(200);

  const timeout = { connect: 1, send: 1, read: 1, idle: 1 };
  const routes = [gw.route('b', { timeout }), { uri: '/c', service_id: 'later' }];
  expect((await gw.push({ routes, upstreams: {} })).status).toBe(202);
  expect(await gw.statusOf('/b')).toBe(200);
  expect((await gw.admin.get('/routes/arr_2')).json.value.uri).toBe('/c');
});

test('a missing plugin refuses a push, unless it only logs or is switched off', async () => {
  const gw = await startPushed();
  const plugins = { 'kafka-logger': { kafka_topic: 'a' }, 'ldap-auth': { _meta: { disable: true } } };
  const document = { routes: [gw.route('a', { plugins })], plugin_metadata: [{ id: 'kafka-logger' }] };
  expect((await gw.push(document)).status).toBe(202);
  expect(await gw.statusOf('/a')).toBe(200);
  expect(gw.log()).toContain('`plugins.kafka-logger` is SKIPPED');
  expect((await gw.push({ routes: [gw.route('a', { plugins: { 'ldap-auth': {} } })] })).status).toBe(400);
});

test('takes and gives YAML', async () => {
  const gw = await startPushed();
  const text = 'routes:\n  - {id: a, uri: /a, desc: "on", plugins: {mocking: {response_example: "1"}}}\n';
  expect((await gw.push(text, YAML)).status).toBe(202);
  expect(await gw.statusOf('/a')).toBe(200);
  const shown = await gw.admin.get('/configs', undefined, { accept: 'application/yaml' });
  expect(parse(shown.text, { version: '1.1' })).toMatchObject({ ...parse(text), routes_conf_version: 1 });
  expect((await gw.push('routes:\n\t- 1', YAML)).text).toContain('not valid YAML at line 2');
});

test.skipIf(lacks('openssl'))('only an admin reads the private keys back', async () => {
  const gw = await startPushed();
  const { cert, key } = certificate('a.test');
  const secrets = [{ id: 'vault/1', uri: 'http://127.0.0.1:1', prefix: 'kv', token: 's3cret' }];
  expect((await gw.push({ ssls: [{ id: 1, cert, key, snis: ['a.test'] }], secrets })).status).toBe(202);
  expect((await gw.admin.get('/configs')).json).toMatchObject({ ssls: [{ key }], secrets });
  const shown = await gw.viewer.get('/configs');
  expect(shown.json.ssls).toMatchObject([{ cert }]);
  expect(shown.text).not.toMatch(/PRIVATE KEY|s3cret/);
  expect((await gw.viewer.tryPut('/configs', {}, { 'x-digest': 'v' })).status).toBe(401);
});

test('any gateway validates a configuration, and stores none of it', async () => {
  await using gw = await startGateway();
  const good = { id: 1, uri: '/a', upstream_id: 'missing' };
  expect(await gw.admin.post('/configs/validate', { routes: [good] })).toMatchObject({ status: 200, text: '{}\n' });
  const refused = await gw.admin.post('/configs/validate', {
    routes: [good, { id: 2, uri: 7 }],
    consumers: [{ username: 'ada' }, { username: 'ada' }],
  });
  expect(refused.status).toBe(400);
  expect(refused.json).toEqual({
    error_msg: 'Configuration validation failed',
    errors: [
      { resource_type: 'routes', resource_id: 2, index: 1, error: expect.stringContaining('`uri`') },
      { resource_type: 'consumers', resource_id: 'ada', index: 1, error: 'found duplicate username ada in consumers' },
    ],
  });
  expect((await gw.admin.get('/routes')).json.total).toBe(0);
  expect(await gw.admin.get('/configs')).toMatchObject({ status: 404, text: expect.stringMatching(/config_provider/) });
});

test('an apisix.yaml that is there, or no Admin API, means the file', () => {
  const config = tempFile('config.yaml', JSON.stringify({ deployment }));
  expect(resolveSettings({ config, adminPort: 'off' }).store.type).toBe('file');
  writeFileSync(join(dirname(config), 'apisix.yaml'), '#END');
  expect(resolveSettings({ config })).toMatchObject({
    store: { type: 'file' },
    notices: [expect.stringContaining('remove that file')],
  });
});
