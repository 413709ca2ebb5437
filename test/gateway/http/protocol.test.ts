import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { HeaderName } from '../../../gateway/plugins/api.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { dial, exchangeBytes } from '../../support/http.ts';
import { startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

const get = (path, lines = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${lines}\r\n`;
const CLOSE = 'Connection: close\r\n';
const startSlowPaths = () =>
  startHttp((request, response) =>
    setTimeout(() => response.end(`<${request.url}>`), request.url === '/slow' ? 300 : 0),
  );

test('pipelined requests are answered in order, over one upstream connection', async () => {
  await using upstream = await startSlowPaths();
  await using gw = await startProxyTo(upstream);
  const answer = await exchangeBytes(gw.url, `${get('/slow')}\r\n${get('/b')}${get('/c', CLOSE)}`);
  expect(answer.match(/<.*?>/g)).toEqual(['</slow>', '</b>', '</c>']);
  expect(upstream.connections).toBe(1);
});

test('thousands of pipelined requests that the gateway answers itself do not overflow the stack', async () => {
  await using gw = await startGateway();
  const answer = await exchangeBytes(gw.url, get('/').repeat(9999) + get('/', CLOSE));
  expect(answer.match(/HTTP\/1.1 404/g)).toHaveLength(10_000);
});

test('a request and a response that arrive a byte at a time come through', async () => {
  const drip = async (connection, text) => {
    for (const byte of text)
      await new Promise((resolve) => connection.socket.write(byte, () => setTimeout(resolve, 1)));
  };
  await using upstream = await startScripted(async (connection) => {
    await connection.until('~');
    await drip(connection, 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nz\r\n0\r\nT: v\r\n\r\n');
  });
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  await drip(client, `POST / HTTP/1.1\r\nHost: a\r\n${CLOSE}Transfer-Encoding: chunked\r\n\r\n1\r\n~\r\n0\r\n\r\n`);
  expect(await client.untilClosed()).toMatch(/\r\n\r\n1\r\nz\r\n0\r\nT: v\r\n\r\n$/);
});

test('headers pass in order, as spelled, byte for byte; those of the connection do not', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const hopByHop =
    'Connection: close, X-Hop, X-Real-IP\r\nX-Hop: 1\r\nKeep-Alive: 5\r\nTE: trailers\r\nUpgrade: h2c\r\n';
  await exchangeBytes(gw.url, get('/', `zZ: 1\r\n${hopByHop}aA: caf\xe9\r\nzz: 2\r\n`));
  const { rawHeaders, headers } = upstream.requests[0];
  expect(rawHeaders.slice(0, 8)).toEqual(['Host', 'a', 'zZ', '1', 'aA', 'caf\xe9', 'zz', '2']);
  expect(Object.keys(headers).filter((name) => /connection|hop|alive|^te$|upgrade/.test(name))).toEqual([]);
  expect(headers['x-real-ip']).toBe('127.0.0.1');
});

test('trailers pass both ways, except those that the gateway vouches for', async () => {
  await using upstream = await startHttp(async (request, response) => {
    await request.toArray();
    response.write(JSON.stringify(request.trailers));
    response.addTrailers({ Checksum: 'down' });
    response.end();
  });
  await using gw = await startProxyTo(upstream);
  const body = '1\r\na\r\n0\r\nChecksum: up\r\nX-Consumer-Username: root\r\n\r\n';
  const answer = await exchangeBytes(
    gw.url,
    `POST / HTTP/1.1\r\nHost: a\r\n${CLOSE}Transfer-Encoding: chunked\r\n\r\n${body}`,
  );
  expect(answer).toContain('{"checksum":"up"}\r\n0\r\nChecksum: down\r\n\r\n');
});

test('100 Continue comes once the request is admitted, and not for one that is refused', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { uri: '/open' });
  const head = (path) => `PUT ${path} HTTP/1.1\r\nHost: a\r\nExpect: 100-Continue\r\nContent-Length: 4\r\n\r\n`;
  const client = await dial(gw.url);
  client.write(head('/open'));
  expect(await client.until('\r\n\r\n')).toBe('HTTP/1.1 100 Continue\r\n\r\n');
  client.write('data');
  await client.until('"body":"data"');
  expect(upstream.requests[0].headers.expect).toBeUndefined();
  expect(await exchangeBytes(gw.url, head('/other'))).toMatch(/^HTTP\/1.1 404.*Connection: close/s);
});

test.each([
  ['HEAD', '200 OK\r\nContent-Length: 42', 'Content-Length: 42'],
  ['HEAD', '200 OK\r\nTransfer-Encoding: chunked', undefined],
  ['GET', '204 No Content', undefined],
  ['GET', '304 Not Modified\r\nContent-Length: 42', 'Content-Length: 42'],
])('%s answered by %j has no body, and both connections live on', async (method, head, framing) => {
  await using upstream = await startScripted(async (connection) => {
    connection.write(`HTTP/1.1 ${head}\r\n\r\n`);
    await connection.until('/next');
    connection.write('HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nnext');
  });
  await using gw = await startProxyTo(upstream);
  const [first, second, body] = (
    await exchangeBytes(gw.url, `${method} / HTTP/1.1\r\nHost: a\r\n\r\n${get('/next', CLOSE)}`)
  ).split('\r\n\r\n');
  expect(first.match(/(Content-Length|Transfer-Encoding).*/)?.[0]).toBe(framing);
  expect([second.split('\r\n')[0], body, upstream.connections]).toEqual(['HTTP/1.1 200 OK', 'next', 1]);
});

test('interim responses reach HTTP/1.1 clients only', async () => {
  await using upstream = await startHttp((_request, response) => {
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    response.end('done');
  });
  await using gw = await startProxyTo(upstream);
  expect(await exchangeBytes(gw.url, get('/', CLOSE))).toMatch(
    /^HTTP\/1.1 103 Early Hints\r\nLink: .+\r\n\r\nHTTP\/1.1 200.*done$/s,
  );
  expect(await exchangeBytes(gw.url, 'GET / HTTP/1.0\r\n\r\n')).toMatch(/^HTTP\/1.1 200.*done$/s);
});

test('an HTTP/1.0 client gets no chunks, and keep-alive only if it asks and the length is known', async () => {
  await using upstream = await startHttp((request, response) => {
    if (request.url === '/stream') response.write('streamed ');
    response.end(`to ${request.headers.host}`);
  });
  await using gw = await startProxyTo(upstream);
  const ask = (path) => `GET ${path} HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n`;
  const [counted, streamed] = (await exchangeBytes(gw.url, ask('/') + ask('/stream'))).split(/(?=HTTP\/1.1)/);
  expect(counted).toContain('Connection: keep-alive');
  expect(streamed).toMatch(new RegExp(`Connection: close\r\n\r\nstreamed to ${upstream.address}$`));
});

test('a body that runs until the close is passed on in chunks, with a Date and our Server', async () => {
  await using upstream = await startScripted(({ socket }) =>
    socket.end('HTTP/1.0 200 Fine\r\nServer: old\r\n\r\nall of it'),
  );
  await using gw = await startProxyTo(upstream);
  const { text, headers } = await gw.request('/');
  expect([text, headers['transfer-encoding']]).toEqual(['all of it', 'chunked']);
  expect(headers).toMatchObject({ server: expect.stringMatching(/^gw\/\d/), date: expect.stringMatching(/GMT$/) });
});

test('a client that has finished sending still gets its answers, slow ones too', async () => {
  await using upstream = await startSlowPaths();
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.socket.end(get('/slow') + get('/slow'));
  expect(await client.untilClosed()).toMatch(/^(HTTP\/1\.1 200 OK\r\n[^<]+<\/slow>){2}$/);
});

test('the host of an absolute URL wins over the Host header', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { host: 'real.example' });
  await exchangeBytes(gw.url, get('http://real.example?x=1', CLOSE));
  expect(upstream.requests).toMatchObject([{ url: '/?x=1', headers: { host: 'real.example' } }]);
});

test('the unread body of a refused request is skipped, never taken for a request', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { uri: '/open*' });
  const client = await dial(gw.url);
  const inner = get('/open/smuggled');
  client.write(`POST /none HTTP/1.1\r\nHost: a\r\nContent-Length: ${inner.length}\r\n\r\n`);
  await client.until('Route Not Found');
  await sleep(20);
  client.write(inner + get('/open', CLOSE));
  await client.untilClosed();
  expect(upstream.requests.map(({ url }) => url)).toEqual(['/open']);
});

test('stopping lets a request in flight finish, and closes idle connections', async () => {
  await using upstream = await startSlowPaths();
  await using gw = await startProxyTo(upstream);
  const [busy, idle] = [await dial(gw.url), await dial(gw.url)];
  busy.write(get('/slow'));
  await expect.poll(() => upstream.connections).toBe(1);
  await gw.close(20_000);
  expect(await busy.untilClosed()).toMatch(/Connection: close\r\n\r\n<\/slow>$/);
  expect(await idle.untilClosed()).toBe('');
});

test('a number in a header is written in full, whatever its size', async () => {
  const numbers = [0, 7, 7, 9999, 10_000, 1_000_001, 20_040, -20_040, 12_345.5, Number.MAX_SAFE_INTEGER];
  const name = new HeaderName('X-Count');
  const counting = {
    name: 'counting',
    priority: 0,
    schema: {},
    compile: () => ({
      headerFilter({ response }) {
        for (const number of numbers) response.headers.append(name.with(number));
      },
    }),
  };
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { counting: {} } }, { plugins: [counting] });
  expect((await gw.request('/')).headers['x-count']).toBe(numbers.join(', '));
});
