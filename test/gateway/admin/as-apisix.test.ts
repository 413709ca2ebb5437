// What the comparison with a running APISIX showed, and scripts that were written for it rely on.
import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const route = (fields) => ({ uri: '/*', upstream: { nodes: { '127.0.0.1:1': 1 } }, ...fields });
const limited = (conf) => route({ plugins: { 'limit-count': { count: 9, time_window: 9, ...conf } } });

test('{} in a PATCH empties an object', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', route({ labels: { a: 'b' }, plugins: { cors: { max_age: 1 }, 'request-id': {} } }));
  const { value } = (await gw.admin.patch('/routes/1', { plugins: { cors: {} } })).json;
  expect([value.plugins, value.labels]).toEqual([{ cors: {}, 'request-id': {} }, { a: 'b' }]);
  expect((await gw.admin.patch('/routes/1', {})).json.value.labels).toEqual({ a: 'b' });
  expect((await gw.admin.patch('/routes/1', { plugins: {} })).json.value.plugins).toEqual({});
});

test('a faulty field that has no effect is stored with a warning, and any other is refused', async () => {
  await using echo = await startEcho();
  await using gw = await startGateway();
  const harmless = {
    redis_host: limited({ redis_host: '' }),
    redis_sentinels: limited({ redis_sentinels: [{}] }),
    'timeout.idle': route({ timeout: { connect: 9, send: 9, read: 9, idle: 1 } }),
    headers: route({ plugins: { 'response-rewrite': { headers: {} } } }),
    whitelist: route({ plugins: { 'ip-restriction': { whitelist: 5, _meta: { disable: true } } } }),
  };
  for (const [field, written] of Object.entries(harmless)) {
    const value = { ...written, upstream: echo.config };
    const { json } = await gw.admin.put('/routes/1', value);
    expect(json).toMatchObject({ value, warnings: [expect.stringContaining(field)] });
    expect((await gw.request('/')).status).toBe(200);
  }
  for (const value of [
    limited({ policy: 'redis', redis_host: '' }),
    route({ plugins: { 'uri-blocker': { block_rules: ['a'], rejected_code: 600 } } }),
    route({ plugins: { zipkin: { endpoint: 'nowhere', sample_ratio: 1 } } }),
  ])
    expect((await gw.admin.tryPut('/routes/2', value)).status).toBe(400);
});

test('a list is filtered by a pattern, or by plain text', async () => {
  await using gw = await startGateway();
  for (const name of ['red', 'dark red', 'blue (1']) await gw.admin.post('/services', { name });
  const found = async (text) => (await gw.admin.get(`/services?name=${encodeURIComponent(text)}`)).json.total;
  expect([await found('red'), await found('^(red|blue)'), await found('^red$'), await found('(1')]).toEqual([
    2, 2, 1, 1,
  ]);
});

test('TRACE is refused, and a ? with nothing after it is passed on', async () => {
  await using echo = await startEcho();
  await using gw = await startProxyTo(echo);
  expect((await gw.request('/', { method: 'TRACE' })).status).toBe(405);
  expect((await gw.request('/a?')).json.url).toBe('/a?');
});
