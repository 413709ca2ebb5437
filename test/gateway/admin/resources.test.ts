import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { keyed, startGateway, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const route = { uri: '/a', upstream };

test.each([
  ['/routes/1', route],
  ['/services/1', { upstream }],
  ['/upstreams/a.b', upstream],
  ['/consumers/bob', { desc: 'x' }],
  ['/consumers/ada/credentials/1', keyed('k')],
  ['/consumer_groups/1', { plugins: {} }],
  ['/plugin_configs/1', { plugins: {} }],
  ['/global_rules/1', { plugins: {} }],
  ['/plugin_metadata/limit-count', { limit_header: 'A' }],
  ['/stream_routes/1', { server_port: 9100, upstream }],
  ['/secrets/vault/1', { uri: 'http://127.0.0.1:1', prefix: 'kv', token: 't' }],
  ['/protos/1', { content: 'syntax = "proto3";' }],
  ['/services/shop/graphql_cost_decorations/1', { field_path: 'Query.a' }],
])('%s is created, replaced, read, listed and deleted', async (path, value) => {
  await using gw = await startGateway();
  await gw.admin.put('/consumers/ada', {});
  await gw.admin.put('/services/shop', {});
  const key = `/apisix${path}`;
  expect([(await gw.admin.put(path, value)).status, (await gw.admin.put(path, value)).status]).toEqual([201, 200]);
  const item = (await gw.admin.get(path)).json;
  expect(item).toMatchObject({ key, value, createdIndex: 3, modifiedIndex: 4 });
  expect((await gw.admin.get(path.replace(/\/[^/]+$/, ''))).json.list).toContainEqual(item);
  expect((await gw.admin.delete(path)).json).toEqual({ key, deleted: '1' });
  expect([(await gw.admin.get(path)).status, (await gw.admin.delete(path)).status]).toEqual([404, 404]);
});

test('the request after a reply sees the change', async () => {
  await using echo = await startEcho();
  await using gw = await startProxyTo(echo);
  for (let version = 0; version < 25; version++) {
    await gw.admin.patch('/routes/1/plugins/proxy-rewrite', { uri: `/${version}` });
    expect((await gw.request('/')).json.url).toBe(`/${version}`);
  }
});

test('POST picks an id that is free', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/00000000000000000002', route);
  expect(await gw.admin.post('/routes', route)).toMatchObject({
    status: 201,
    json: { value: { id: '00000000000000000003' } },
  });
});

test('PATCH merges, null removes, and a sub-path replaces', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { ...route, methods: ['GET'], desc: 'old' });
  const merged = await gw.admin.patch('/routes/1', { desc: null, methods: ['PUT'], upstream: { nodes: { 'b:2': 2 } } });
  const { create_time: _, update_time: __, ...value } = merged.json.value;
  expect(value).toEqual({ id: '1', uri: '/a', methods: ['PUT'], upstream: { nodes: { '127.0.0.1:1': 1, 'b:2': 2 } } });
  await gw.admin.put('/routes/1/upstream/nodes', { 'c:3': 3 });
  expect((await gw.admin.get('/routes/1/upstream/nodes')).json.value).toEqual({ 'c:3': 3 });
  expect((await gw.admin.patch('/routes/1/uri/x', '1')).json.error_msg).toContain('`uri` has no fields');
  expect((await gw.admin.patch('/routes/2', {})).status).toBe(404);
});

test('concurrent PATCHes lose nothing, and only one of two creations wins', async () => {
  await using gw = await startGateway();
  const creations = await Promise.all([1, 2].map(() => gw.admin.tryPut('/routes/1', route, { 'if-none-match': '*' })));
  expect(creations.map(({ status }) => status).sort()).toEqual([201, 412]);
  await Promise.all(Array.from({ length: 20 }, (_, n) => gw.admin.patch('/routes/1', { labels: { [n]: 'x' } })));
  expect(Object.keys((await gw.admin.get('/routes/1')).json.value.labels)).toHaveLength(20);
});

test('a DELETE with If-Match spares an object that has changed since', async () => {
  await using gw = await startGateway();
  const put = async () => (await gw.admin.put('/routes/1', { uri: '/', plugins: {} })).json.modifiedIndex;
  const deleteIf = async (index) =>
    (await gw.admin.delete('/routes/1', undefined, { 'if-match': `"${index}"` })).status;
  const [stale, current] = [await put(), await put()];
  expect([await deleteIf(stale), await deleteIf(current), await deleteIf(current)]).toEqual([412, 200, 404]);
});

test('lists are filtered, and paged oldest first', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/services/7', {});
  for (let id = 1; id <= 12; id++) {
    const extras = id % 4 === 0 && { labels: { env: `e${id}` }, service_id: 7 };
    await gw.admin.put(`/routes/${id}`, { uris: [`/p${id}`], name: `n${id}`, upstream, ...extras });
  }
  const ids = async (query) => (await gw.admin.get(`/routes?${query}`)).json.list.map(({ value }) => value.id).join();
  expect((await gw.admin.get('/routes?page=2&page_size=10')).json.total).toBe(12);
  expect(await ids('page=2&page_size=10')).toBe('11,12');
  expect(await ids('name=n1&uri=2&label=')).toBe('12');
  expect([await ids('label=env'), await ids('label=env:e8'), await ids('filter=service_id%3D7')]).toEqual([
    '12,4,8',
    '8',
    '12,4,8',
  ]);
  expect((await gw.admin.get('/routes?page_size=5')).json.error_msg).toContain('between 10 and 500');
});

test('what is in use is deleted only by force, and the refusal names its users', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/1', upstream);
  await gw.admin.put('/services/s', { upstream_id: '1' });
  await gw.admin.put('/routes/r', { uri: '/', upstream_id: 1 });
  expect((await gw.admin.delete('/upstreams/1')).json.error_msg).toMatch(/used by service s, route r.*force=true/);
  expect((await gw.admin.delete('/upstreams/1?force=true')).status).toBe(200);
});

test('a ttl deletes an object and what is under it; PATCH keeps it and PUT lifts it', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/kept?ttl=2', route);
  await gw.admin.put('/routes/kept', route);
  await gw.admin.put('/consumers/ada?ttl=2', {});
  await gw.admin.put('/consumers/ada/credentials/1', keyed('k'));
  await gw.admin.put('/routes/1?ttl=2', route);
  await gw.admin.patch('/routes/1', { desc: 'x' });
  await expect.poll(async () => (await gw.admin.get('/routes/1')).status).toBe(404);
  expect([
    (await gw.admin.get('/routes/kept')).status,
    (await gw.admin.get('/consumers/ada/credentials/1')).status,
  ]).toEqual([200, 404]);
  expect((await gw.admin.tryPut('/routes/1?ttl=soon', route)).status).toBe(400);
});

test.skipIf(lacks('openssl'))(
  'a private key must fit its certificate, never comes back, and survives a round trip',
  async () => {
    await using gw = await startGateway();
    const { cert, key } = certificate('a.example');
    const mismatch = await gw.admin.tryPut('/ssls/1', { sni: 'a.example', cert, key: certificate('b').key });
    expect(mismatch.json.error_msg).toContain('`key` does not belong to the certificate');
    const answers = [
      await gw.admin.put('/ssl/1', { sni: 'a.example', cert, key, certs: [cert], keys: [key] }),
      await gw.admin.get('/ssls'),
      await gw.admin.get('/ssls/1/key'),
      await gw.admin.put('/upstreams/1', { ...upstream, tls: { client_cert: cert, client_key: key } }),
    ];
    expect(answers.filter(({ text }) => text.includes('PRIVATE'))).toEqual([]);
    const { tls } = (await gw.admin.get('/upstreams/1')).json.value;
    expect((await gw.admin.tryPut('/upstreams/1', { ...upstream, tls })).status).toBe(200);
    expect((await gw.admin.tryPut('/upstreams/2', { ...upstream, tls })).json.error_msg).toContain('is masked');
  },
);

test('plugins and schemas can be read, and an object checked without storing it', async () => {
  await using gw = await startGateway();
  expect((await gw.admin.get('/plugins/list')).json).toEqual(expect.arrayContaining(['key-auth', 'limit-count']));
  expect((await gw.admin.get('/plugins/key-auth?schema_type=consumer')).json.required).toEqual(['key']);
  expect((await gw.admin.get('/plugins?all=true')).json['limit-count'].priority).toBe(1002);
  expect((await gw.admin.get('/schema/route')).json.properties).toHaveProperty('vars');
  const check = async (value) => (await gw.admin.post('/schema/validate/routes', value)).status;
  expect([await check(route), await check({ uri: 7 }), (await gw.admin.get('/routes')).json.total]).toEqual([
    200, 400, 0,
  ]);
  expect((await gw.admin.get('/routs')).json.error_msg).toContain('did you mean `routes`?');
});
