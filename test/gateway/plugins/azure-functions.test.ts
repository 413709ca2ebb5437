import { expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

async function calling({ address }, conf = {}, uri = '/fn/*') {
  const gw = await startGateway();
  await gw.admin.put('/routes/1', {
    uri,
    plugins: { 'azure-functions': { function_uri: `http://${address}/api?v=1`, ...conf } },
  });
  return gw;
}

test("the key is the client's, then the route's, then the metadata's", async () => {
  // As Azure documents an HTTP trigger: a key in x-functions-key or ?code=, else 401.
  await using azure = await startHttp(({ url, headers }, response) => {
    const key = headers['x-functions-key'] ?? new URL(url, 'http://a').searchParams.get('code');
    response.writeHead(key ? 200 : 401).end(key);
  });
  await using gw = await calling(azure);
  expect((await gw.request('/fn/a')).status).toBe(401);
  await gw.admin.put('/plugin_metadata/azure-functions', { master_apikey: 'master' });
  expect((await gw.request('/fn/a')).text).toBe('master');
  await gw.admin.patch('/routes/1', { plugins: { 'azure-functions': { authorization: { apikey: 'route' } } } });
  expect((await gw.request('/fn/a')).text).toBe('route');
  expect((await gw.request('/fn/a', { headers: { 'x-functions-key': 'own' } })).text).toBe('own');
});

test('the function gets the request, below its own path only', async () => {
  await using azure = await startEcho();
  await using gw = await calling(azure, { max_req_body_size: 4 }, '/fn*');
  const headers = { 'x-real-ip': '192.0.2.1', own: 'a', connection: 'hop', hop: '1' };
  const { json } = await gw.request('/fn//a%20b/%25/c%3F?x=%26', { method: 'PUT', body: 'cart', headers });
  expect(json).toMatchObject({
    method: 'PUT',
    url: '/api/a%20b/%25/c%3F?v=1&x=%26',
    body: 'cart',
    headers: { host: azure.address, own: 'a', 'x-real-ip': '127.0.0.1' },
  });
  expect([json.headers.hop, (await gw.request('/fn../admin')).status]).toEqual([undefined, 400]);
  expect((await gw.request('/fn', { method: 'PUT', body: 'carts' })).status).toBe(413);
});

test('a function that cannot be reached gives 503, and its query stays out of the log', async () => {
  await using gw = await calling({ address: await closedAddress() });
  expect([(await gw.request('/fn/?code=s3cret')).status, gw.log()]).toEqual([
    503,
    expect.stringContaining('cannot reach the function'),
  ]);
  expect(gw.log()).not.toContain('s3cret');
});
