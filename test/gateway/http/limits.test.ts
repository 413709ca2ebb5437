import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dial, exchangeBytes } from '../../support/http.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const START = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n';
const headOfSize = (size) => `${START}A: ${'b'.repeat(size - START.length - 7)}\r\n\r\n`;
const headWithHeaders = (count) => `${START}${'A: b\r\n'.repeat(count - 2)}\r\n`;
const withHttp = (http) => ({ config: { nginx_config: { http } } });

test.each([
  ['a head of 32768 bytes', headOfSize(32_768), '404'],
  ['a head of 32769 bytes', headOfSize(32_769), '431.*over 32768 bytes'],
  ['256 headers', headWithHeaders(256), '404'],
  ['257 headers', headWithHeaders(257), '431.*more than 256 headers'],
  ['an endless URI', `GET /${'a'.repeat(40_000)}`, '414.*over 32768 bytes'],
])('%s', async (_name, bytes, expected) => {
  await using gw = await startGateway();
  expect(await exchangeBytes(gw.url, bytes)).toMatch(new RegExp(`^HTTP/1.1 ${expected}`, 's'));
});

test.each([[{}], [{ 'transfer-encoding': 'chunked' }]])(
  'client_max_body_size holds, with headers %j',
  async (headers) => {
    await using upstream = await startEcho();
    await using gw = await startProxyTo(upstream, {}, withHttp({ client_max_body_size: '1k' }));
    const post = (size) => gw.request('/', { method: 'POST', headers, body: 'x'.repeat(size) });
    expect((await post(1024)).status).toBe(200);
    expect((await post(1025)).json).toEqual({ error_msg: '413 Request Entity Too Large: the body is over 1024 bytes' });
    expect(upstream.requests).toHaveLength(1);
    expect(gw.log()).toContain('status=413 cause="the body is over 1024 bytes"');
  },
);

test('trickling a head does not extend its time', async () => {
  await using gw = await startGateway(withHttp({ client_header_timeout: '300ms' }));
  const client = await dial(gw.url);
  client.write(`${START}A: `);
  const trickle = setInterval(() => client.write('b'), 50);
  const answer = await client.untilClosed().finally(() => clearInterval(trickle));
  expect(answer).toMatch(/^HTTP\/1.1 408.*head took too long/s);
});

test('a body that stalls gets 408', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, withHttp({ client_body_timeout: '200ms' }));
  expect(await exchangeBytes(gw.url, 'PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf')).toMatch(
    /^HTTP\/1.1 408/,
  );
});

test('an idle connection is closed without a word', async () => {
  await using gw = await startGateway(withHttp({ keepalive_timeout: '200ms' }));
  expect(await exchangeBytes(gw.url, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n')).toMatch(/Route Not Found"}\n$/);
});

test('a client that stops reading is dropped, and the upstream released', async () => {
  await using upstream = await startHttp((_request, response) => response.end(Buffer.alloc(64 * 1024 * 1024)));
  await using gw = await startProxyTo(upstream, {}, withHttp({ send_timeout: '200ms' }));
  const client = await dial(gw.url);
  client.socket.pause().write(`${START}\r\n`);
  await expect.poll(() => [upstream.connections, upstream.sockets.size]).toEqual([1, 0]);
});
