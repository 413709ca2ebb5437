import { expect, test } from 'vitest';
import { keyed, startGateway } from '../../support/gateway.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const route = (more) => ({ uri: '/a', upstream, ...more });
const plugin = (name, conf) => route({ plugins: { [name]: conf } });
const TYPED = '{"uri": "/a", "desc": "café\n\tline", "plugins": {}}';

test.each([
  ['raw line breaks in a string', TYPED],
  ['a byte-order mark', `\ufeff${TYPED}`],
  ['UTF-16', Buffer.from(`\ufeff${TYPED}`, 'utf16le')],
])('a body with %s and a form content type is taken', async (_name, body) => {
  await using gw = await startGateway();
  const { json } = await gw.admin.tryPut('/routes/1', body, { 'content-type': 'application/x-www-form-urlencoded' });
  expect(json.value.desc).toBe('café\n\tline');
});

test("numeric ids, and Lua's empty tables, are taken", async () => {
  await using gw = await startGateway();
  const { json } = await gw.admin.put('/routes', route({ id: 7, methods: {}, plugins: { 'key-auth': [] } }));
  expect(json).toMatchObject({ key: '/apisix/routes/7', value: { methods: [] } });
});

test.each([
  [
    plugin('limit-count', { cuont: 1, time_window: 1 }),
    '`plugins.limit-count` needs `count` and `time_window`, or `rules` (found `cuont`; did you mean `count`?)',
  ],
  [plugin('limit-count', { count: 0, time_window: 1 }), '`plugins.limit-count.count` must be greater than 0'],
  [
    plugin('limit-count', { count: 1, time_window: 1, rejected_code: '429' }),
    'must be a whole number, not a string; remove the quotes',
  ],
  [plugin('key-aut', {}), '`plugins.key-aut` is not a plugin that gw has (did you mean `key-auth`?)'],
  [
    plugin('key-auth', { _meta: { disabled: true } }),
    '`plugins.key-auth._meta.disabled` is not a known field (did you mean `disable`?)',
  ],
  [route({ methods: 'GET' }), '`methods` must be a list, not a string; put it in [ ]'],
  [route({ methods: ['get'] }), '(did you mean `GET`?)'],
  [route({ uris: ['/b'] }), 'takes either `uri`, or `uris`, but not both'],
  [route({ host: 'a', hosts: ['b'] }), 'cannot have both `host` and `hosts`'],
  [route({ remote_addr: '10.0.0.0/33' }), '`remote_addr` must be an IP address or a CIDR range'],
  [route({ upstream: { nodes: { 'http://a:80': 1 } } }), 'the protocol goes in `scheme`'],
  [route({ upstream: { nodes: [{ host: 'a' }] } }), '`upstream.nodes[0].weight` is required'],
  [route({ service_id: 'x' }), '`service_id` names service x, which does not exist; create it first'],
  [route({ id: 2 }), '`id` differs from 1 in the URL'],
  [route({ create_time: 1 }), '`create_time` is set by the gateway; leave it out'],
  [route({ script: 'return {' }), '`script`'],
  ['{"uri": "/a", "plugins": {}, "__proto__": {"status": 0}}', '`__proto__` is not a known field'],
  [[], 'it must be a JSON object'],
])('%j is refused, and the old route stays', async (value, message) => {
  await using gw = await startGateway();
  const before = await gw.admin.put('/routes/1', route());
  const { status, json } = await gw.admin.tryPut('/routes/1', value);
  expect([status, json.error_msg]).toEqual([400, expect.stringMatching(/^invalid route 1: /)]);
  expect(json.error_msg).toContain(message);
  expect((await gw.admin.get('/routes/1')).json).toEqual(before.json);
});

test.each([
  ['', 'the body is empty'],
  ['{\n  "uri": "/a",\n}', 'line 3, column 1: there is a comma before }'],
  ['{“uri”: 1}', 'line 1, column 2: “ is not a JSON quote'],
  ['{"a": 1 "b": 2}', 'column 9: comma expected'],
  [Buffer.from('{"desc": "café"}', 'latin1'), 'column 14: the text is not UTF-8'],
  [`${'['.repeat(65)}${']'.repeat(65)}`, 'deeper than 64 levels'],
  [`${'['.repeat(64)}${']'.repeat(64)}`, 'must be a JSON object'],
])('the body %j gets "%s"', async (body, message) => {
  await using gw = await startGateway();
  expect((await gw.admin.tryPut('/routes/1', body)).json.error_msg).toContain(message);
});

test.each([[{}], [{ 'transfer-encoding': 'chunked' }]])('a body may have 1.5 MiB, with headers %j', async (headers) => {
  await using gw = await startGateway();
  const status = async (size) => (await gw.admin.tryPut('/services/1', '{}'.padEnd(size), headers)).status;
  expect([await status(1_572_864), await status(1_572_865)]).toEqual([201, 413]);
});

test.each([
  [plugin('key-auth', { hide_credential: true }), 'is ignored (did you mean `hide_credentials`?)'],
  [
    route({ vars: [['remote_adr', '==', '1']] }),
    '`remote_adr`, which has no value unless a plugin of your own sets it (did you mean `remote_addr`?)',
  ],
  [route({ uri: '/users/:id' }), 'radixtree_uri_with_parameter'],
  [route({ uri: 'users' }), 'never matches'],
  [route({ upstream: { ...upstream, type: 'custom' } }), '`upstream.type` is custom, which gw lacks'],
])('%j is accepted with a warning, in the reply and the log', async (value, warning) => {
  await using gw = await startGateway();
  expect((await gw.admin.put('/routes/1', value)).json.warnings).toEqual([expect.stringContaining(warning)]);
  expect(gw.log()).toContain(warning);
});

test('a key that is taken is refused without being repeated', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/consumers/ada', keyed('s3cret'));
  expect((await gw.admin.tryPut('/consumers/bob', keyed('s3cret'))).json.error_msg).toBe(
    'invalid consumer bob: `plugins.key-auth.key` is already used by consumer ada; choose another',
  );
});

test('a route that an earlier one hides gets a warning', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', route({ uri: '/a*' }));
  expect((await gw.admin.put('/routes/2', route({ uri: '/a*' }))).json.warnings).toEqual([
    expect.stringContaining('route 1 takes them first'),
  ]);
  expect((await gw.admin.put('/routes/2', route({ uri: '/a*', priority: 1 }))).json.warnings).toBeUndefined();
});
