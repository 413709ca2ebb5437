import { randomBytes } from 'node:crypto';
import http2 from 'node:http2';
import net from 'node:net';
import { expect, test } from 'vitest';
import { proxyMirror } from '../../../gateway/plugins/traffic/proxy-mirror.ts';
import { certificate } from '../../support/certificates.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, listen, startEcho, startHttp } from '../../support/upstreams.ts';

const startSink = () => startHttp((request, response) => request.resume().on('end', () => response.end('ok')));
const mirrorTo = (gw, conf, more = {}) => gw.admin.patch('/routes/1/plugins', { 'proxy-mirror': conf, ...more });

test('copies what the rules let pass, with its body, to the path that it is told', async () => {
  await using upstream = await startSink();
  await using mirror = await startEcho();
  const host = `http://${mirror.address}`;
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-mirror': { ...proxyMirror.example, host } } });
  const copyOf = async (path, options) => {
    expect((await gw.request(path, options)).text).toBe('ok');
    await expect.poll(() => mirror.requests.length, { interval: 5 }).toBe(1);
    return mirror.requests.pop();
  };
  expect(
    await copyOf('/caf%C3%A9?a=1', { method: 'POST', body: 'süß', headers: { host: 'shop', a: 'b' } }),
  ).toMatchObject({
    method: 'POST',
    url: '/shadow/caf%C3%A9?a=1',
    body: 'süß',
    headers: { host: 'shop', a: 'b', 'x-real-ip': '127.0.0.1' },
  });
  const body = randomBytes(1 << 20).toString('hex');
  const chunked = await copyOf('/', { method: 'PUT', body, headers: { 'transfer-encoding': 'chunked' } });
  expect(chunked.body === body).toBe(true);

  const rewrite = { uri: '/new' };
  for (const [conf, more, url] of [
    [{ path: '/ü x' }, {}, '/%C3%BC%20x?a=1'],
    [{}, { 'proxy-rewrite': rewrite }, '/old?a=1'],
    [{}, { 'proxy-rewrite': { ...rewrite, _meta: { priority: 2000 } }, 'proxy-control': {} }, '/new?a=1'],
  ]) {
    await mirrorTo(gw, { host, ...conf }, more);
    expect(await copyOf('/old?a=1', { method: 'POST', body: 'x' })).toMatchObject({ url, body: 'x' });
  }

  await gw.admin.put('/consumers/ann', keyed('k', { username: 'ann' }));
  await mirrorTo(gw, { host }, { 'key-auth': { hide_credentials: true } });
  expect((await gw.request('/refused')).status).toBe(401);
  await gw.admin.gw('/explain', { method: 'GET', url: '/explained?apikey=k' });
  expect(await copyOf('/in?apikey=k')).toMatchObject({ url: '/in', headers: { 'x-consumer-username': 'ann' } });
  expect(mirror.connections).toBe(1);

  for (const [written, status] of [
    ['http://[::1]', 200],
    ['http://a:0', 400],
    ['http://a/b', 400],
    ['a:80', 400],
  ])
    expect((await mirrorTo(gw, { host: written })).status).toBe(status);
  await mirrorTo(gw, { host, sample_ratio: 0.5 });
  await gw.statuses('/', Array(50).fill({}));
  await expect.poll(() => mirror.requests.length).toBeGreaterThan(2);
  expect(mirror.requests.length).toBeLessThan(48);
});

test('a dead, stuck or circular mirror costs the client nothing, and a cut body is cut there too', async () => {
  let served = 0;
  await using upstream = await startHttp((request, response) =>
    request.resume().on('end', () => response.end(String(++served))),
  );
  await using stuck = await listen(net.createServer({ pauseOnConnect: true }));
  await using silent = await startHttp(() => {});
  const config = { plugin_attr: { 'proxy-mirror': { timeout: { read: '50ms' } } } };
  await using gw = await startProxyTo(upstream, {}, { config });
  for (const [address, body, cause] of [
    [await closedAddress(), 'x', 'ECONNREFUSED|refused'],
    [stuck.address, Buffer.alloc(48 << 20), '32 MiB are waiting'],
    [silent.address, 'x', 'timed out reading'],
  ]) {
    await mirrorTo(gw, { host: `http://${address}` });
    expect((await gw.request('/', { method: 'POST', body })).status).toBe(200);
    await expect.poll(gw.log).toMatch(new RegExp(`not mirrored mirror=${address} .*(${cause})`));
  }

  const ends = [];
  await using watching = await startHttp((request) => {
    ends.push('begun');
    request.resume().on('close', () => ends.push(request.complete));
  });
  await mirrorTo(gw, { host: `http://${watching.address}` });
  const client = await dial(gw.url);
  client.write('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n');
  await expect.poll(() => ends).toEqual(['begun']);
  client.socket.resetAndDestroy();
  await expect.poll(() => ends).toEqual(['begun', false]);

  served = 0;
  await mirrorTo(gw, { host: gw.url });
  await gw.request('/');
  await expect.poll(() => served).toBe(9);
  expect((await gw.request('/', { headers: { 'x-gw-call-depth': 8 } })).text).toBe('10');
});

test('holds only so many requests for a mirror that does not answer', async () => {
  await using upstream = await startSink();
  let streams = 0;
  await using silent = await listen(
    http2.createServer().on('stream', (stream) => stream.on('error', () => {}) && streams++),
  );
  await using gw = await startProxyTo(upstream, { plugins: { 'proxy-mirror': { host: `grpc://${silent.address}` } } });
  const client = await dial(gw.url);
  client.write(`${'GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(519)}GET / HTTP/1.0\r\n\r\n`);
  expect((await client.untilClosed()).match(/200 OK/g)).toHaveLength(520);
  await expect.poll(() => streams).toBe(512);
  expect(gw.log().match(/512 requests are waiting/g)).toHaveLength(1);
});

test.skipIf(lacks('openssl'))('speaks https, grpc and grpcs', async () => {
  const tls = certificate('mirror.test');
  const calls = [];
  const onCall = async (request, response) => {
    calls.push([request.httpVersion, request.url, String(Buffer.concat(await request.toArray()))]);
    response.end();
  };
  await using upstream = await startSink();
  await using https = await startHttp(onCall, tls);
  await using grpc = await listen(http2.createServer(onCall));
  await using grpcs = await listen(http2.createSecureServer(tls, onCall));
  await using gw = await startProxyTo(upstream);
  for (const [scheme, { address }] of Object.entries({ https, grpc, grpcs })) {
    const { json } = await mirrorTo(gw, { host: `${scheme}://${address}`, path: '/own' });
    expect(String(json.warnings?.length)).toBe(scheme === 'https' ? 'undefined' : '1');
    await gw.request('/t.T/call', { method: 'POST', body: scheme });
    await expect.poll(() => calls.at(-1)?.[2], { interval: 5 }).toBe(scheme);
  }
  expect(calls).toEqual([
    ['1.1', '/own', 'https'],
    ['2.0', '/t.T/call', 'grpc'],
    ['2.0', '/t.T/call', 'grpcs'],
  ]);
});
