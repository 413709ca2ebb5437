import { expect, test } from 'vitest';
import { clientControl } from '../../../gateway/plugins/traffic/client-control.ts';
import { proxyBuffering } from '../../../gateway/plugins/traffic/proxy-buffering.ts';
import { proxyControl } from '../../../gateway/plugins/traffic/proxy-control.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const CHUNKED = { 'transfer-encoding': 'chunked' };
const post = (size, headers) => ({ method: 'POST', body: 'x'.repeat(size), headers });

test("client-control lowers, raises or lifts the gateway's limit, and a route's wins over a global one", async () => {
  await using upstream = await startEcho();
  const config = { nginx_config: { http: { client_max_body_size: 100 } } };
  await using gw = await startProxyTo(upstream, {}, { config });
  const around = (limit) =>
    gw.statuses('/', [post(limit), post(limit + 1), post(limit, CHUNKED), post(limit + 1, CHUNKED)]);
  expect(await around(100)).toEqual([200, 413, 200, 413]);
  await gw.admin.put('/global_rules/1', { plugins: { 'client-control': { max_body_size: 5 } } });
  expect(await around(5)).toEqual([200, 413, 200, 413]);
  await gw.admin.patch('/routes/1', { plugins: { 'client-control': clientControl.example } });
  expect(await around(1024)).toEqual([200, 413, 200, 413]);
  await gw.admin.patch('/routes/1', { plugins: { 'client-control': { max_body_size: 0 } } });
  expect(await around(100_000)).toEqual([200, 200, 200, 200]);
});

test('proxy-control calls the upstream only once the body is whole, and gives it the length', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-control': proxyControl.example } });
  async function begin() {
    const client = await dial(gw.url);
    client.write('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n');
    await client.until('100 Continue');
    const connections = upstream.connections;
    client.write('2\r\nab\r\n1\r\nc\r\n0\r\n\r\n');
    await client.until('"body":"abc"');
    return [connections, upstream.requests.at(-1).headers['content-length']];
  }
  expect(await begin()).toEqual([0, '3']);
  await gw.admin.patch('/routes/1', { plugins: { 'proxy-control': { request_buffering: false } } });
  expect(await begin()).toEqual([1, undefined]);
});

test('proxy-control holds 16 MiB, and streams more', async () => {
  await using upstream = await startHttp((request, response) =>
    request.resume().on('end', () => response.end(String(request.headers['content-length']))),
  );
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-control': {} } });
  const limit = 16 * 1024 * 1024;
  expect((await gw.request('/', post(limit, CHUNKED))).text).toBe(String(limit));
  expect((await gw.request('/', post(limit + 1e6, CHUNKED))).text).toBe('undefined');
});

test('with proxy-buffering, an event arrives while the response is still open', async () => {
  await using upstream = await startHttp((_, response) => response.write('data: first\n\n'));
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-buffering': proxyBuffering.example } });
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(await client.until('data: first')).toContain('200 OK');
});
