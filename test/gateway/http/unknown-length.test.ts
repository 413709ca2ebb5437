import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial, exchangeBytes } from '../../support/http.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const HEAD = 'POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n';
const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;
const END = '0\r\n\r\n';

test.each([
  [0, '0'],
  [3, '3'],
  [65_536, '65536'],
  [200_000, undefined],
])('a chunked body of %i bytes goes upstream with the length %s', async (size, length) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const body = 'x'.repeat(size);
  await exchangeBytes(gw.url, HEAD + (size > 0 ? chunk(body) : '') + END);
  const [seen] = upstream.requests;
  expect([seen.headers['content-length'], seen.body === body]).toEqual([length, true]);
});

test('it is waited for when it comes in parts, after 100 Continue', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(HEAD.replace('Host', 'Expect: 100-continue\r\nHost'));
  await client.until('100 Continue');
  client.write(chunk('ab'));
  await sleep(20);
  client.write(chunk('c') + END);
  await client.untilClosed();
  expect(upstream.requests).toMatchObject([{ headers: { 'content-length': '3' }, body: 'abc' }]);
});

test('a slow body streams', async () => {
  await using upstream = await startHttp((request, response) => request.pipe(response));
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(HEAD + chunk('first'));
  await client.until('first');
  client.write(chunk('second') + END);
  expect(await client.untilClosed()).toContain('second');
});

test('with no room in the budget it is not lost', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { config: { gw: { max_buffered_size: '1k' } } });
  await exchangeBytes(gw.url, HEAD + chunk('x'.repeat(60_000)) + chunk('y') + END);
  expect(upstream.requests).toMatchObject([{ body: `${'x'.repeat(60_000)}y` }]);
});

test('a body that breaks off during the wait never reaches the upstream', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  expect(await exchangeBytes(gw.url, `${HEAD}${chunk('a')}zz\r\n`)).toContain(' 400 ');
  await sleep(700);
  expect(upstream.connections).toBe(0);
});
