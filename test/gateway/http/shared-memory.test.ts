// Connections share what they read into, parse with and write from. None may see another's part of it.
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial, exchangeBytes, send } from '../../support/http.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const BODY_BYTES = 7000;
/** Together, more than the kernel holds for a client that does not read. */
const REQUESTS = 3000;

test('a small response that waits for a stalled client is not written over by those of others', async () => {
  let servedToStalled = 0;
  await using upstream = await startHttp(({ url }, response) => {
    if (url === '/1') servedToStalled++;
    response.end(url.at(-1).repeat(BODY_BYTES));
  });
  await using gw = await startProxyTo(upstream);
  const stalled = await dial(gw.url);
  stalled.socket.pause();
  stalled.write('GET /1 HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(REQUESTS - 1));
  stalled.write('GET /1 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');

  for (let unmoved = 0; unmoved < 30; ) {
    const before = servedToStalled;
    expect((await send(gw.url, '/2')).text).toBe('2'.repeat(BODY_BYTES));
    unmoved = servedToStalled === before ? unmoved + 1 : 0;
  }
  expect(servedToStalled).toBeLessThan(REQUESTS);

  stalled.socket.resume();
  const bodies = (await stalled.untilClosed()).split(/HTTP\/1\.1 200 OK\r\n.*?\r\n\r\n/s).slice(1);
  expect(bodies.filter((body) => body === '1'.repeat(BODY_BYTES)).length).toBe(REQUESTS);
});

test.each([
  ['Host: shop.test\r\n', 'shop.test'],
  ['Host: shop.tes\r\n', 'shop.tes'],
  ['Host: shop.test2\r\n', 'shop.test2'],
  ['Host:shop.test \r\n', 'shop.test'],
  ['Host: shop.test/x\r\n', undefined],
  ['Host: shop.test\r\nHost: shop.test\r\n', undefined],
  ['', undefined],
])('after a request for shop.test, %j is still read for itself', async (lines, host) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  await send(gw.url, '/', { headers: { host: 'shop.test' } });
  const answer = await exchangeBytes(gw.url, `GET / HTTP/1.1\r\n${lines}Connection: close\r\n\r\n`);
  expect([answer.slice(9, 12), upstream.requests[1]?.headers.host]).toEqual([host ? '200' : '400', host]);
});
