// A rule that reads the body must see what the upstream will, or the request must be refused.
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

let upstream;
let gw;
beforeEach(async () => {
  upstream = await startEcho();
  const config = { apisix: { max_post_args_readable_size: 1 }, graphql: { max_size: 500_000 } };
  gw = await startProxyTo(upstream, {}, { config });
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

const [GUARDED, OPEN] = ['403 ', '200 '];
const FORM = 'application/x-www-form-urlencoded';
const abort = { http_status: 403 };
const guard = (vars, more) =>
  gw.admin.put('/routes/2', { uri: '/*', priority: 1, vars, plugins: { 'fault-injection': { abort } }, ...more });
const withPlugins = (plugins) => gw.admin.put('/routes/1', { uri: '/*', upstream: upstream.config, plugins });

const post = (body, type = 'application/json', more = {}) => ({
  method: 'POST',
  body: typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
  headers: { ...(type && { 'content-type': type }), ...more },
});
const packed = (coding, body, type) => post(body, type, { 'content-encoding': coding });
const part = (name, value, more = '') =>
  `--b\r\nContent-Disposition: form-data; name="${name}"${more}\r\n\r\n${value}\r\n`;
const multipart = (...parts) => post(`${parts.join('')}--b--\r\n`, 'multipart/form-data; boundary=b');

/** Each row is a request, then the status and a part of the refusal. */
async function expectAnswers(rows) {
  for (const [{ path = '/', ...request }, wanted] of rows) {
    const { status, json } = await gw.request(path, request);
    const shown = `${path} ${JSON.stringify(request.headers)} ${String(request.body).slice(0, 200)}`;
    expect(`${status} ${json?.error_msg}`, shown).toMatch(new RegExp(`^${wanted.replace(' ', ' .*')}`));
  }
}

const DELETE = '{"action":"delete"}';
const IS_DELETE = [['post_arg.action', '==', 'delete']];

test('JSON is read however it is packed, or refused', async () => {
  await guard(IS_DELETE);
  await expectAnswers([
    [post(DELETE), GUARDED],
    [post(`\ufeff${DELETE}`), GUARDED],
    [post('{"\\u0061ction":"\\u0064elete"}'), GUARDED],
    [post(DELETE.padStart(20_000)), GUARDED],
    [packed('gzip', gzipSync(DELETE)), GUARDED],
    [packed('X-GZIP', Buffer.concat([gzipSync('{"action"'), gzipSync(':"delete"}')])), GUARDED],
    [packed('deflate', deflateSync(DELETE)), GUARDED],
    [packed('br', brotliCompressSync(DELETE)), GUARDED],
    [packed('identity', DELETE), GUARDED],
    [packed('deflate', deflateRawSync(DELETE)), '400 not valid deflate'],
    [packed('gzip', DELETE), '400 not valid gzip'],
    [packed('gzip, gzip', gzipSync(gzipSync(DELETE))), '415 Content-Encoding'],
    [packed('zstd', DELETE), '415 Content-Encoding'],
    [packed('gzip', gzipSync(DELETE.padEnd(2 ** 20 + 1))), '413 larger than 1048576'],
    [post(DELETE.padEnd(2 ** 20 + 1)), '413 larger than 1048576'],
    [post(Buffer.from(DELETE, 'utf16le')), '415 UTF-16'],
    [post(Buffer.from(`\ufeff${DELETE}`, 'utf16le').swap16(), 'text/plain'), '415 UTF-16'],
    [post('{"action":"+AGQ-elete"}', 'application/json; charset=utf-7'), '415 "utf-7"'],
    [post('{"action":"delete","action":"read"}'), '400 "action" twice'],
    [post('{"Action":"delete"}'), '400 another case'],
    [post('{"action":"delete"} x'), '400 not valid JSON'],
    [post("/**/{action:'delete'}", 'text/plain'), '400 not valid JSON'],
    [post(`${'['.repeat(1001)}${']'.repeat(1001)}`), '400 deeper than 1000'],
    ...['text/plain', FORM, null].map((type) => [post(DELETE, type), '400 Content-Type does not say']),
    [post(DELETE, ['text/plain', 'application/json']), '400 more than one Content-Type'],
    [post([{ jsonrpc: '2.0', action: 'delete' }]), '400 a batch'],
  ]);
  expect(upstream.requests).toEqual([]);
});

test('what cannot change the outcome passes as it came', async () => {
  await guard(IS_DELETE);
  await expectAnswers(
    [
      {},
      post(''),
      post('{"action":"read","tag":1,"tag":2}'),
      post('{"action":"read","Action":"list"}'),
      post('{"action":"read"}', 'text/plain'),
      post([{ action: 'delete' }]),
      post('[info] started', 'text/plain'),
      post(Buffer.from([0x89, 0x50, 0, 0]), 'image/png'),
      post('action=read&action=list', `${FORM}; charset=GBK`),
    ].map((request) => [request, OPEN]),
  );
  const { json } = await gw.request('/', packed('gzip', gzipSync('{"action":"read"}')));
  expect(json.headers['content-encoding']).toBe('gzip');

  await guard([...IS_DELETE, ['!OR', ['http_x_role', '==', 'admin'], ['arg_dry', '==', '1']]]);
  await expectAnswers([
    [post('{broken'), '400 not valid JSON'],
    [post('{broken', undefined, { 'x-role': 'admin' }), OPEN],
  ]);
  await guard([['OR', ...IS_DELETE, ['arg_all', '==', '1']]], { methods: ['POST'] });
  await expectAnswers([
    [{ ...post('{broken'), path: '/?all=1' }, GUARDED],
    [{ ...post('{broken'), method: 'PUT' }, OPEN],
  ]);
});

test('a route that lets some bodies through takes none that it cannot read, and without a route it is 404', async () => {
  await gw.admin.put('/routes/1', {
    uri: '/*',
    upstream: upstream.config,
    vars: [['post_arg.action', '~=', 'delete']],
  });
  await expectAnswers([
    [post('{"action":"read"}'), OPEN],
    [post('{"action":"delete",}'), '400 not valid JSON'],
    [post('action=read&action=delete', FORM), '400 more than once'],
    [post('action=delete&action=read', FORM), '404 Route Not Found'],
  ]);
});

test.each(['post_arg_action', 'post_arg.action'])('%s in a form or in multipart', async (name) => {
  await guard([[name, '==', 'delete']]);
  await expectAnswers([
    [post('%61ction=delet%65', FORM), GUARDED],
    [packed('gzip', gzipSync('action=delete'), FORM), GUARDED],
    [post(`${'a&'.repeat(11_000)}action=delete`, FORM), GUARDED],
    [post('action=read&action=delete', FORM), '400 more than once'],
    [post('a=1;action=delete', FORM), '400 split a form'],
    [post('action[]=delete', FORM), '400 take for another'],
    [post('action=delete', null), '400 Content-Type does not say'],
    [post('action=delete', `${FORM}; charset=ibm037`), '415 "ibm037"'],
    [multipart(part('action', 'delete')), name === 'post_arg.action' ? GUARDED : '400 Content-Type does not say'],
    [multipart(part('action', 'read'), part('file', 'delete', '; filename="a"')), OPEN],
    [multipart(part('action', 'read'), part('action', 'delete')), '400 more than one way'],
    [multipart(part('action', 'delete', '; filename=""')), '400 sent as a file'],
    [multipart(part('x', 'delete', "; name*=utf-8''action")), '400 a plain name'],
    [multipart(part('action', 'ZGVsZXRl', '\r\nContent-Transfer-Encoding: base64')), '400 Transfer-Encoding'],
    [multipart(part('action', 'x', '\r\nContent-Type: text/plain; charset=utf-16')), '415 "utf-16"'],
    [multipart(part('action', 'delete').replaceAll('\r', '')), '400 well-formed multipart'],
  ]);
});

test('a JSONPath and the whole body are read in the same way', async () => {
  await guard([['post_arg.items[*].kind', 'has', 'gun']]);
  await expectAnswers([
    [packed('gzip', gzipSync('{"items":[{},{"kind":"gun"}]}')), GUARDED],
    [post('{"items":[{"kind":"tea"}]}', 'text/plain'), OPEN],
    [post('{"items":[{"kind":"gun","kind":"tea"}]}'), '400 "kind" twice'],
    [post('{"Items":[{"KIND":"gun"}]}'), '400 another case'],
  ]);
  for (const name of [
    'post_arg.items[1].kind',
    'post_arg.items[-1].kind',
    'post_arg.items[?@.n > 1].kind',
    'post_arg..kind',
  ]) {
    await guard([[name, 'has', 'gun']]);
    const body = (kind, name = 'kind') => post({ items: [{ n: 1 }, { n: 2, [name]: kind }] });
    await expectAnswers([
      [body('gun'), GUARDED],
      [body('tea'), OPEN],
      [body('gun', 'Kind'), '400 another case'],
    ]);
  }
  await guard([['request_body', '~~', 'DROP']]);
  await expectAnswers([
    [packed('gzip', gzipSync('DROP'.padStart(100)), 'text/plain'), GUARDED],
    [post(Buffer.from('["DROP"]', 'utf16le')), '415 UTF-16'],
    [post('{broken'), OPEN],
  ]);
});

test('GraphQL is read as a server would run it, or refused', async () => {
  await guard([
    ['graphql_operation', '==', 'mutation'],
    ['graphql_root_fields', 'has', 'drop'],
  ]);
  const [bad, good] = ['mutation { drop }', '{ me }'];
  const both = 'query a { me } mutation b { drop }';
  const inUrl = (query, request) => ({ ...request, path: `/?${new URLSearchParams(query)}` });
  await expectAnswers([
    ...[
      'mutation { x: drop }',
      'mutation { ... { ... on Mutation { drop } } }',
      'mutation { ...a } fragment a on Mutation { ...b } fragment b on Mutation { ...a drop }',
      `mutation { ${'a '.repeat(25_000)} drop }`,
    ].map((query) => [post({ query }), GUARDED]),
    [post({ query: both, operationName: 'b' }), GUARDED],
    [post({ query: [bad] }), GUARDED],
    [post({ Query: bad }, 'text/plain'), GUARDED],
    [post([{ query: bad }, { query: 'mutation { drop x }' }]), GUARDED],
    [packed('gzip', gzipSync(JSON.stringify({ query: bad }))), GUARDED],
    [post(`\ufeff${bad}`, 'application/graphql'), GUARDED],
    [post(String(new URLSearchParams({ query: bad })), FORM), GUARDED],
    [multipart(part('operations', JSON.stringify({ query: bad })), part('map', '{}')), GUARDED],
    [inUrl({ query: bad }, post('')), GUARDED],
    [inUrl({ query: bad }, post({})), GUARDED],
    [{ ...post({ query: bad }, undefined, { 'transfer-encoding': 'chunked' }), method: 'GET' }, GUARDED],

    [post([{ query: good }, { query: bad }]), '400 several GraphQL operations'],
    [post([{ query: bad }, { query: good }]), '400 several GraphQL operations'],
    [post({ query: both }), '400 several GraphQL operations'],
    [post({ query: 'query a { me } mutation a { drop }', operationName: 'a' }), '400 several'],
    [inUrl({ query: bad }, post({ query: good })), '400 several'],
    [inUrl({ operationName: 'b' }, post({ query: both, operationName: 'a' })), '400 several'],
    [inUrl(`query=${good}&query=${bad}`), '400 several'],
    [post(`{"query":"${bad}","query":"${good}"}`), '400 "query" twice'],
    [post(`{"query":"${bad}",}`), '400 not valid JSON'],
    [post({ query: 'mutation { drop() }' }), '400 syntax error'],
    [post({ query: { kind: 'Document', definitions: [] } }), '400 syntax tree'],
    [post(bad.padEnd(500_001), 'application/graphql'), '413 larger than 500000'],

    [post({ query: both, operationName: 'a' }), OPEN],
    [post([{ query: '{ drop }' }, { query: 'mutation { add }' }]), OPEN],
    [post({ query: 'mutation { add { ...a } } fragment a on T { drop }' }), OPEN],
    [post({ query: 'red shoes' }), OPEN],
    [post({ query: { match_all: {} } }), OPEN],
    [inUrl({ query: 'up{job="a"}' }), OPEN],
  ]);
});

test('of two queries in a URL, the upstream gets the one that was matched', async () => {
  await gw.admin.put('/routes/1', {
    uri: '/*',
    upstream: upstream.config,
    vars: [['graphql_root_fields', 'has', 'me']],
  });
  expect((await gw.request('/?query=%7Bme%7D&a=1&qu%65ry=%7Ball%7D')).json.url).toBe('/?query=%7Bme%7D&a=1');
});

test('among many routes on one path, only a doubt that matters refuses', async () => {
  const edits = Array.from({ length: 60 }, (_, at) => ({
    kind: 'route',
    id: `r${at}`,
    value: {
      uri: '/*',
      priority: 1,
      vars: [[['post_arg.action', 'graphql_name', 'request_body'][at % 3], '==', `a${at}`]],
      plugins: { 'fault-injection': { abort } },
    },
  }));
  await gw.admin.gw('/apply', { edits });
  const batch = (...names) => post(names.map((name) => ({ query: `query ${name} { me }` })));
  await expectAnswers([
    [post({ action: 'a30' }), GUARDED],
    [packed('gzip', gzipSync('{"action":"a30"}')), GUARDED],
    [packed('gzip', gzipSync('a32'), 'text/plain'), GUARDED],
    [post('action=b&action=a30', FORM), '400 more than once'],
    [batch('b', 'a31'), '400 several'],
    [batch('b', 'c'), OPEN],
  ]);
});

const lua = (code) => ({ 'serverless-pre-function': { functions: [`return function(conf, ctx) ${code} end`] } });
const FILTER = 'function(vars) return vars["post_arg.action"] == "delete" end';

test.each([
  ['_meta.filter', () => withPlugins({ 'fault-injection': { abort, _meta: { filter: IS_DELETE } } })],
  ['fault-injection', () => withPlugins({ 'fault-injection': { abort: { ...abort, vars: [IS_DELETE] } } })],
  ['workflow', () => withPlugins({ workflow: { rules: [{ case: IS_DELETE, actions: [['return', { code: 403 }]] }] } })],
  ['Lua', () => withPlugins(lua('if ctx.var["post_arg.action"] == "delete" then return 403 end'))],
  ['filter_func', () => guard(undefined, { filter_func: FILTER })],
])('%s reads the body as a route does', async (_, setUp) => {
  await setUp();
  await expectAnswers([
    [packed('gzip', gzipSync(DELETE)), GUARDED],
    [post(`\ufeff${DELETE}`.padEnd(20_000)), GUARDED],
    [post('{"action":"delete","action":"read"}'), '400 "action" twice'],
    [packed('gzip', gzipSync('{}')), OPEN],
  ]);
});

test('a value that a plugin acts on must be certain, and one that is only seen afterwards need not be', async () => {
  await withPlugins({
    'limit-count': { count: 9, time_window: 60, key_type: 'var_combination', key: '$post_arg.user' },
  });
  await expectAnswers([[post('user=a&user=b', FORM), '400 more than once']]);
  await withPlugins({ 'response-rewrite': { headers: { set: { 'X-User': '$post_arg.user' } } } });
  expect((await gw.request('/', post('user=a&user=b', FORM))).headers['x-user']).toBe('a');
});

test('a template has no value for what it cannot read, and refuses only two different values', async () => {
  await withPlugins({ 'proxy-rewrite': { headers: { set: { 'X-User': '<$post_arg_user>' } } } });
  const seen = async (request) => (await gw.request('/', request)).json.headers['x-user'];
  expect(await seen(packed('gzip', gzipSync('user=a'), FORM))).toBe('<a>');
  for (const unread of [multipart(part('user', 'a')), packed('snappy', 'x', FORM), post('user=a'.padEnd(2e6), FORM)])
    expect(await seen(unread)).toBe('<>');
  await expectAnswers([[post('user=a&user=b', FORM), '400 more than once']]);
});

test('explain tells the same outcome', async () => {
  await guard(IS_DELETE);
  const headers = [['content-type', 'application/json']];
  const explain = async (body) => (await gw.admin.gw('/explain', { method: 'POST', url: '/', headers, body })).json;
  expect((await explain(`\ufeff${DELETE}`.padEnd(20_000))).route.id).toBe('2');
  expect((await explain('{"action":"delete","action":"read"}')).outcome).toMatchObject({
    status: 400,
    detail: expect.stringContaining('"action" twice'),
  });
});
