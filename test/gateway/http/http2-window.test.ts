// Streams whose client has no room for more.
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { DATA, openRawHttp2, RST_STREAM } from '../../support/raw-http2.ts';
import { startHttp, startScripted } from '../../support/upstreams.ts';

const CONFIG = { apisix: { enable_http2: true }, nginx_config: { http: { keepalive_timeout: '100ms' } } };

const answering = (response) => startScripted(({ socket }) => socket.write(`HTTP/1.1 200 OK\r\n${response}`));

test('a response of unknown length is ended, not reset, while a download uses up the window', async () => {
  await using upstream = await startHttp(({ headers }, response) => {
    response.write(headers.host === 'large' ? Buffer.alloc(2e6) : 'small');
    response.end();
  });
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await openRawHttp2(gw.url, 10e6);
  await client.get(1, 'large');
  await client.get(3, 'small');
  for (let step = 0; step < 12; step++) await client.allow(0, 20_000);
  expect([client.framesOf(DATA, 3).at(-1), client.framesOf(RST_STREAM, 3)]).toEqual([{ ends: true }, []]);
});

test.each([
  ['a chunked body that fills the window', 'Transfer-Encoding: chunked\r\n\r\n4\r\nfull\r\n0\r\n\r\n'],
  ['a counted body that is over the window', 'Content-Length: 5\r\n\r\nfully'],
])('%s is ended, not reset, and the stream closes', async (_, response) => {
  await using upstream = await answering(response);
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await openRawHttp2(gw.url, 4);
  await client.get(1);
  await client.allow(1, 100);
  await client.untilIdle();
  expect([client.framesOf(DATA, 1).at(-1), client.framesOf(RST_STREAM, 1)]).toEqual([{ ends: true }, []]);
});

test.each([
  ['the whole response', 'NO_ERROR', 5],
  ['a part of the response', 'NO_ERROR', 9],
  ['the whole response', 'CANCEL', 5],
])('a stream for which %s waits is let go when it is reset with %s', async (_, code, length) => {
  await using upstream = await answering(`Content-Length: ${length}\r\n\r\nfully`);
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await openRawHttp2(gw.url, 4);
  await client.get(1);
  client.reset(1, code);
  await client.untilIdle();
});
