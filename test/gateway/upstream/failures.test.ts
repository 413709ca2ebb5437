import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { closedAddress, startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

const inOrder = (addresses, more = {}) => ({
  config: { nodes: Object.fromEntries(addresses.map((address, index) => [address, 100 - index])), ...more },
});

/** Answers a connection's first request, and dies on reading its second. */
async function startDyingWhenReused() {
  const bodies = [];
  const upstream = await startHttp(async (request, response) => {
    bodies.push(Buffer.concat(await request.toArray()).length);
    if (request.socket.used) request.socket.destroy();
    else response.end('ok');
    request.socket.used = true;
  });
  return Object.assign(upstream, { bodies });
}

test('a refused connection moves any request, body and all, to the next node', async () => {
  await using upstream = await startEcho();
  const down = await closedAddress();
  await using gw = await startProxyTo(inOrder([down, upstream.address]));
  const body = 'x'.repeat(300_000);
  expect((await gw.request('/', { method: 'POST', body })).json.body).toBe(body);
  expect(gw.log()).toContain(`upstream failed, retrying route=1 node=${down}`);
});

test.each([
  [{}, '502, 502'],
  [{ retries: 0 }, '502'],
  [{ retries: 3 }, '502, 502, 502, 502'],
])('with every node down and %j, the tries are %s', async (settings, tries) => {
  await using gw = await startProxyTo(inOrder([await closedAddress(), await closedAddress()], settings));
  const { json, headers } = await gw.request('/orders?apikey=secret');
  expect([json, headers['x-apisix-upstream-status']]).toEqual([{ error_msg: '502 Bad Gateway' }, tries]);
  expect(gw.log()).toMatch(
    /error upstream failed route=1 node=\S+ cause="connect ECONNREFUSED \S+" request="GET \/orders"\n$/,
  );
});

test.each([
  ['GET', 0],
  ['PUT', 1000],
  ['PUT', 1_000_000],
])('a pooled connection that died costs a %s of %i bytes nothing, even with no retries', async (method, size) => {
  await using upstream = await startDyingWhenReused();
  await using gw = await startProxyTo(upstream, { upstream: { retries: 0 } });
  await gw.request('/');
  expect((await gw.request('/', { method, body: Buffer.alloc(size) })).text).toBe('ok');
  expect([upstream.bodies.at(-1), gw.log()]).toEqual([size, '']);
});

test.each(['POST', 'PATCH'])('a %s that was sent is never sent again', async (method) => {
  await using upstream = await startDyingWhenReused();
  await using gw = await startProxyTo(upstream, { upstream: { retries: 5 } });
  await gw.request('/');
  expect((await gw.request('/', { method, body: 'once' })).status).toBe(502);
  expect(upstream.bodies).toEqual([0, 4]);
});

test.each([
  ['GET', {}, 200],
  ['POST', {}, 504],
  ['GET', { retry_timeout: 0.05 }, 504],
])('after a read timeout, a %s with %j gets %i', async (method, settings, status) => {
  await using silent = await startScripted(() => {});
  await using upstream = await startEcho();
  await using gw = await startProxyTo(
    inOrder([silent.address, upstream.address], { timeout: { read: 0.5 }, ...settings }),
  );
  expect((await gw.request('/', { method })).status).toBe(status);
  expect(gw.log()).toContain('timed out reading the response');
});

test("a route's timeout wins over its upstream's", async () => {
  await using silent = await startScripted(() => {});
  await using gw = await startProxyTo(silent, { timeout: { read: 0.1 }, upstream: { timeout: { read: 600 } } });
  expect((await gw.request('/')).json).toEqual({ error_msg: '504 Gateway Time-out' });
});

test('the read timeout is between reads, not for the whole response', async () => {
  await using upstream = await startHttp((_request, response) => {
    const ticks = setInterval(() => response.write('.'), 50);
    setTimeout(() => response.end(clearInterval(ticks) ?? 'done'), 1500);
  });
  await using gw = await startProxyTo(upstream, { timeout: { read: 0.7 } });
  expect((await gw.request('/')).text).toMatch(/done$/);
});

test('an upstream that stops reading an upload meets the send timeout', async () => {
  await using upstream = await startScripted(({ socket }) => socket.pause());
  await using gw = await startProxyTo(upstream, { timeout: { send: 0.2 } });
  expect((await gw.request('/', { method: 'POST', body: Buffer.alloc(64 * 1024 * 1024) })).status).toBe(504);
  expect(gw.log()).toContain('timed out sending the request');
});

test('a TLS handshake that never ends meets the connect timeout', async () => {
  await using upstream = await startScripted(() => {});
  await using gw = await startProxyTo(upstream, { timeout: { connect: 0.2 }, upstream: { scheme: 'https' } });
  expect((await gw.request('/')).status).toBe(504);
  expect(gw.log()).toContain('timed out connecting');
});

test("an upstream's own 5xx is passed on, marked, and not retried", async () => {
  await using failing = await startHttp((_request, response) => response.writeHead(503).end('busy'));
  await using upstream = await startEcho();
  await using gw = await startProxyTo(inOrder([failing.address, upstream.address]));
  expect(await gw.request('/')).toMatchObject({
    status: 503,
    text: 'busy',
    headers: { 'x-apisix-upstream-status': '503' },
  });
});
