import { expect, test } from 'vitest';
import { batchRequests } from '../../../gateway/plugins/traffic/batch-requests/index.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const PATH = '/apisix/batch-requests';

async function start(upstream, options) {
  const gw = await startProxyTo(upstream, {}, options);
  await gw.admin.put('/routes/batch', {
    uri: PATH,
    plugins: { 'public-api': {}, 'batch-requests': batchRequests.example },
  });
  const batch = (body, headers) => gw.request(PATH, { method: 'POST', body: JSON.stringify(body), headers });
  const statuses = async (pipeline, headers) => (await batch({ pipeline }, headers)).json.map(({ status }) => status);
  const guard = (id, plugins) => gw.admin.put(`/routes/${id}`, { uri: `/${id}`, plugins, upstream: upstream.config });
  return Object.assign(gw, { batch, statusesOf: statuses, guard });
}

test("makes each request in turn, with the caller's headers under the batch's and its own", async () => {
  await using upstream = await startEcho();
  await using gw = await start(upstream);
  const pipeline = [
    { path: '/a?x=1', method: 'PUT', body: 'tée', query: { q: 'own one' }, headers: { 'X-B': 'own', 'X-C': 'é' } },
    { path: '/b', method: 'HEAD', version: 1.0 },
  ];
  const outer = { 'x-a': 'caller', 'x-b': 'caller', 'content-type': 'application/json', 'accept-encoding': 'gzip' };
  const { json } = await gw.batch({ query: { q: 'all', n: [1, 2] }, headers: { 'x-b': 'all' }, pipeline }, outer);
  expect(json).toMatchObject([
    { status: 200, reason: 'OK', headers: { Server: expect.stringMatching(/^gw/) } },
    { status: 200 },
  ]);
  expect([JSON.parse(json[0].body).body, json[1].body]).toEqual(['tée', undefined]);
  expect(upstream.requests).toMatchObject([
    { method: 'PUT', url: '/a?x=1&q=own%20one&n=1&n=2', headers: { 'x-a': 'caller', 'x-b': 'own', 'x-c': 'Ã©' } },
    { method: 'HEAD', url: '/b?q=all&n=1&n=2', headers: { 'x-b': 'all' } },
  ]);
  expect(Object.keys(upstream.requests[0].headers).filter((name) => /^(content-type|accept-enc)/.test(name))).toEqual(
    [],
  );
});

test("each meets every check, from the caller's address, which a batch cannot change", async () => {
  await using upstream = await startEcho();
  const config = { apisix: { trusted_addresses: ['127.0.0.1'] }, nginx_config: { http: { client_max_body_size: 5 } } };
  await using gw = await start(upstream, { config });
  await gw.admin.patch('/routes/batch', { plugins: { 'client-control': { max_body_size: 0 } } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  await gw.guard('key', { 'key-auth': {}, 'limit-count': { count: 1, time_window: 60 } });
  await gw.guard('office', { 'real-ip': { source: 'http_x_client' }, 'ip-restriction': { whitelist: ['192.0.2.1'] } });
  const key = { path: '/key', headers: { apikey: 'k' } };
  const odd = [
    { path: '/x/../key' },
    { path: '/../..' },
    { path: '/', headers: { a: 'b\r\nc: d' } },
    { path: '/', method: 'POST', body: '123456' },
    { path: PATH, method: 'POST', body: '{}' },
  ];
  expect(await gw.statusesOf([{ path: '/key' }, key, key, ...odd])).toEqual([401, 200, 503, 401, 400, 400, 413, 400]);

  const lie = { 'x-client': '192.0.2.1', 'X-Forwarded-For': '192.0.2.1' };
  const proxied = (address) => ({ 'x-client': address, 'x-forwarded-for': address });
  expect(await gw.statusesOf([{ path: '/office' }], proxied('192.0.2.1'))).toEqual([200]);
  expect(
    await gw.statusesOf(
      [
        { path: '/office', headers: lie },
        { path: '/', headers: lie },
      ],
      proxied('192.0.2.2'),
    ),
  ).toEqual([403, 200]);
  expect(upstream.requests.at(-1).headers['x-forwarded-for']).toBe('192.0.2.2, 127.0.0.1');
});

test('a timeout ends the list, a broken response is a 502, and a caller that leaves takes its request along', async () => {
  const open = new Set();
  await using upstream = await startHttp(({ url }, response) => {
    if (url === '/hang') open.add(response.on('close', () => open.delete(response)));
    else if (url === '/cut') response.write('part', () => response.destroy());
    else response.end();
  });
  await using gw = await start(upstream);
  const pipeline = ['/cut', '/ok', '/hang', '/ok'].map((path) => ({ path }));
  expect((await gw.batch({ timeout: 700, pipeline })).json.map(({ status }) => status)).toEqual([502, 200, 504]);
  await expect.poll(() => open.size).toBe(0);

  const body = JSON.stringify({ pipeline: [{ path: '/hang' }] });
  const client = await dial(gw.url);
  client.write(`POST ${PATH} HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  await expect.poll(() => open.size).toBe(1);
  client.socket.resetAndDestroy();
  await expect.poll(() => open.size).toBe(0);
});

test('the limits on items, on the body and on the responses', async () => {
  await using upstream = await startHttp(({ url }, response) => response.end(Buffer.alloc(Number(url.slice(1)), 'x')));
  await using gw = await start(upstream);
  const items = (count) => ({ pipeline: Array(count).fill({ path: '/0' }) });
  expect(await gw.statusesOf([`/${64 * 1024 * 1024}`, '/1', '/0'].map((path) => ({ path })))).toEqual([200, 502, 200]);
  await gw.admin.put('/plugin_metadata/batch-requests', { max_pipeline_items: 2 });
  expect([(await gw.batch(items(2))).status, (await gw.batch(items(3))).status]).toEqual([200, 400]);
  await gw.admin.put('/plugin_metadata/batch-requests', { max_body_size: JSON.stringify(items(1)).length });
  expect([(await gw.batch(items(1))).status, (await gw.batch({ pipeline: [{ path: '/00' }] })).status]).toEqual([
    200, 413,
  ]);
});
