import { expect, test } from 'vitest';
import { OpenApiDocument } from '../../../src/openapi/document.ts';
import { rulesFromOpenApi } from '../../../src/openapi/routes.ts';
import { tempFile } from '../../support/folders.ts';
import { keyed, startGateway, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const PATHS = {
  file: '/files/{name}',
  meta: '/files/{name}/meta',
  json: '/files/{name}.json',
  root: '/files/',
  blob: '/repos/{repo}/blobs/{path}:raw',
  cafe: '/café menu/{dish}',
};
const operation = (id, path) => ({
  operationId: id,
  parameters: [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string', maxLength: 20 },
  })),
  responses: { 200: { description: '', content: { 'application/json': { example: { mocked: id } } } } },
});
const SPEC = JSON.stringify({
  openapi: '3.1.0',
  info: { title: 'x', version: '1' },
  paths: Object.fromEntries(Object.entries(PATHS).map(([id, path]) => [path, { get: operation(id, path) }])),
});
const KEY_AUTH = { plugins: { 'key-auth': {} } };

/** A gateway with the document imported. `outcome` is the route that passed a request on, or else the status. */
async function imported({ apisix = {}, ...options } = {}) {
  const upstream = await startEcho();
  const gw = await startGateway({ config: { apisix } });
  const document = new OpenApiDocument(tempFile('openapi.json', SPEC), () => {});
  const rules = rulesFromOpenApi(document, { upstream: upstream.config, ...options });
  await gw.admin.gw('/apply', { edits: rules.map(({ kind, id, value }) => ({ kind, id, value })) });
  await gw.admin.put('/global_rules/1', { plugins: { 'response-rewrite': { headers: { 'x-route': '$route_id' } } } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  return {
    ...gw,
    add: (id, route) => gw.admin.put(`/routes/${id}`, { upstream: upstream.config, ...route }),
    async outcome(path, more) {
      const { status, headers } = await gw.request(path, more);
      return status === 200 ? headers['x-route'] : status;
    },
    [Symbol.asyncDispose]: () => Promise.all([gw.close(), upstream.close()]),
  };
}

const SENT = {
  '/files/a%2Fb': 'x-file',
  '/files/a%2fb/meta': 'x-meta',
  '/files/a%2Fmeta': 'x-file',
  '/files/a%2Fb.json': 'x-json',
  '/files/https%3A%2F%2Fa%2F': 'x-file',
  '/files/%2F': 'x-file',
  '/files/%2Fetc%2F.profile': 'x-file',
  '/repos/a%2Fb/blobs/c%2Fd:raw': 'x-blob',
  '/caf%C3%A9%20menu/%C3%A9%2F%C3%A8': 'x-cafe',
  '/files/a%252Fb': 'x-file',
  '/files/%3F%23%25%20%5C%0A;+': 'x-file',
  '/files/...': 'x-file',
  '/files/': 'x-root',
};

test.each([
  ['by default', {}],
  ['with match_uri_encoded_slash', { apisix: { match_uri_encoded_slash: true } }],
  ['with oas-validator', { plugins: { 'oas-validator': { spec: SPEC } } }],
])('an encoded parameter reaches its operation, and the upstream as it was sent, %s', async (_how, options) => {
  await using gw = await imported(options);
  for (const [path, route] of Object.entries(SENT)) {
    const { headers, json } = await gw.request(path);
    expect([json.url, headers['x-route']]).toEqual([path, route]);
  }
  for (const path of ['/files/a/b', '/files/a%2Fb/c', '/repos//blobs/a%2Fb:raw'])
    expect([path, await gw.outcome(path)]).toEqual([path, 404]);
});

test('it gets its own mock, is validated, and is explained', async () => {
  await using gw = await imported({ mock: true, plugins: { 'oas-validator': { spec: SPEC } } });
  expect((await gw.request('/files/a%2Fmeta')).json).toEqual({ mocked: 'file' });
  await gw.admin.patch('/routes/x-file', { plugins: { mocking: null } });
  expect(await gw.outcome(`/files/a%2F${'b'.repeat(20)}`)).toBe(400);
  const { json } = await gw.admin.gw('/explain', { method: 'GET', url: '/files/a%2Fb/meta' });
  expect([json.route.id, json.request.path]).toEqual(['x-meta', '/files/a%2Fb/meta']);
});

test('the options for tail slashes and servlet parameters hold for it', async () => {
  await using gw = await imported({ apisix: { delete_uri_tail_slash: true, normalize_uri_like_servlet: true } });
  expect(await gw.outcome('/files/a%2Fb/meta;v=1/')).toBe('x-meta');
});

test.each([
  ['a longer prefix', { uri: '/files/private/*', ...KEY_AUTH }, 401],
  ['an exact path', { uri: '/files/private/x', ...KEY_AUTH }, 401],
  ['a catch-all', { uri: '/*', ...KEY_AUTH }, 401],
  ['a catch-all that denies', { uri: '/*', plugins: { 'fault-injection': { abort: { http_status: 403 } } } }, 403],
  ['a client address', { uri: '/*', remote_addr: '127.0.0.2' }, 404],
  ['a header', { uri: '/files/private/*', vars: [['http_x_staff', '==', 'yes']] }, 404],
  [
    'a pattern over the operation',
    { uri: '/files/*', priority: 99, vars: [['uri', '~~', '^/files/[^/]+$']], ...KEY_AUTH },
    404,
  ],
])('an encoded slash is no way round a route that guards by %s', async (_what, route, status) => {
  await using gw = await imported();
  await gw.add('guard', route);
  for (const path of ['private%2Fx', '%2Fprivate%2f%2Fx', 'a%2F..%2Fprivate%2Fx', 'a%2F%2e%2e%2Fprivate%2Fx'])
    expect([path, await gw.outcome(`/files/${path}`)]).toEqual([path, status]);
});

test("nor round another operation's guard, or its own", async () => {
  await using gw = await imported();
  await gw.admin.patch('/routes/x-meta', KEY_AUTH);
  expect(await gw.outcome('/files/a%2Fmeta')).toBe(401);
  await gw.admin.patch('/routes/x-meta', { plugins: null, remote_addr: '127.0.0.2' });
  expect([await gw.outcome('/files/a%2Fmeta'), await gw.outcome('/files/a%2Fb')]).toEqual([404, 'x-file']);

  await gw.admin.patch('/routes/x-meta', { remote_addr: null });
  await gw.admin.patch('/routes/x-file', KEY_AUTH);
  await gw.add('rest', { uri: '/*', plugins: { 'proxy-rewrite': { host: 'site' } } });
  expect([await gw.outcome('/files/a%2Fmeta'), await gw.outcome('/files/a%2Fb')]).toEqual([401, 401]);

  await gw.add('rest', { uri: '/*', ...KEY_AUTH });
  expect(await gw.outcome('/files/a%2Fb', withKey('k'))).toBe('x-file');
  await gw.add('rest', { uri: '/*', plugins: { 'basic-auth': {} } });
  expect(await gw.outcome('/files/a%2Fb', withKey('k'))).toBe(400);
  expect(gw.log()).toContain('a route with other guards if it is a slash');
});

test('other routes match the decoded path, unless match_uri_encoded_slash says otherwise', async () => {
  const own = { uri: '/own/*', vars: [['uri', '~~', '^/own/[^/]+$']] };
  await using gw = await imported();
  await gw.add('own', own);
  await gw.add('exact', { uri: '/files/a/b' });
  expect([await gw.outcome('/own/a%2Fb'), await gw.outcome('/files/a%2Fb')]).toEqual([404, 'exact']);
  await using keeping = await imported({ apisix: { match_uri_encoded_slash: true } });
  await keeping.add('own', { ...own, plugins: { 'proxy-rewrite': { headers: { 'x-uri': '$uri' } } } });
  expect((await keeping.request('/own/a%2Fb')).json.headers['x-uri']).toBe('/own/a/b');
});
