import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial, exchangeBytes } from '../../support/http.ts';
import { startEcho, startScripted } from '../../support/upstreams.ts';

const post = (lines, body = '') => `POST / HTTP/1.1\r\nHost: a\r\n${lines}\r\n${body}`;
const chunked = (body) => post('Transfer-Encoding: chunked\r\n', body);
const SMUGGLED = 'GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n';

test.each([
  ['both lengths', 400, post('Content-Length: 5\r\nTransfer-Encoding: chunked\r\n', '0\r\n\r\n')],
  ['two Content-Lengths', 400, post('Content-Length: 0\r\nContent-Length: 0\r\n')],
  ['a signed Content-Length', 400, post('Content-Length: +0\r\n')],
  ['an empty Content-Length', 400, post('Content-Length:\r\n')],
  ['a Content-Length beyond exact numbers', 400, post('Content-Length: 18446744073709551616\r\n')],
  ['another transfer coding', 400, post('Transfer-Encoding: gzip, chunked\r\n', '0\r\n\r\n')],
  ['chunks in HTTP/1.0', 400, 'POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
  ['a space before a colon', 400, post('Content-Length : 0\r\n')],
  ['a folded header', 400, post('A: b\r\n c\r\n')],
  ['a bare line feed', 400, post('A: b\nB: c\r\n')],
  ['a bare carriage return', 400, post('A: b\rB: c\r\n')],
  ['a NUL in a header', 400, post('A: b\0\r\n')],
  ['no Host', 400, 'GET / HTTP/1.1\r\n\r\n'],
  ['two Hosts', 400, post('Host: b\r\n')],
  ['a Host with a path', 400, 'GET / HTTP/1.1\r\nHost: a/b\r\n\r\n'],
  ['a fragment', 400, 'GET /a#/../b HTTP/1.1\r\nHost: a\r\n\r\n'],
  ['a hexadecimal prefix on a chunk', 400, chunked('0x1\r\na\r\n0\r\n\r\n')],
  ['a chunk longer than its size', 400, chunked('1\r\nab\r\n0\r\n\r\n')],
  ['a line feed in a chunk extension', 400, chunked('1;a\nb\r\na\r\n0\r\n\r\n')],
  ['a chunk size that overflows', 400, chunked('10000000000000001\r\na\r\n0\r\n\r\n')],
  ['a TLS handshake', 400, '\x16\x03\x01'],
  ['a method in lower case', 400, 'delete / HTTP/1.1\r\nHost: a\r\n\r\n'],
  ['CONNECT', 405, 'CONNECT a:443 HTTP/1.1\r\nHost: a\r\n\r\n'],
  ['an unknown expectation', 417, post('Expect: miracles\r\n')],
  ['the HTTP/2 preface', 505, 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'],
])('a request with %s gets %i, and nothing after it is served', async (_name, status, bytes) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { config: { apisix: { enable_http2: status !== 505 } } });
  const answer = await exchangeBytes(gw.url, bytes + SMUGGLED);
  expect(answer.match(/^HTTP\/1\.1 \d+/gm)).toEqual([`HTTP/1.1 ${status}`]);
  expect(JSON.parse(answer.split('\r\n\r\n')[1]).error_msg).toMatch(new RegExp(`^${status} .+: .+`));
  expect(upstream.requests).toEqual([]);
});

test.each([
  ['both lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
  ['two Content-Lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab'],
  ['a bare line feed', 'HTTP/1.1 200 OK\nContent-Length: 0\n\n'],
  ['a folded header', 'HTTP/1.1 200 OK\r\nA: b\r\n c\r\n\r\n'],
  ['no status line', 'SSH-2.0-OpenSSH_9.2\r\n'],
  ['a protocol switch', 'HTTP/1.1 101 Switching Protocols\r\nUpgrade: x\r\n\r\n'],
  ['an endless head', `HTTP/1.1 200 OK\r\nA: ${'b'.repeat(40_000)}`],
])('a response with %s becomes a 502, and its connection is closed', async (_name, bytes) => {
  await using upstream = await startScripted((connection) => connection.write(bytes));
  await using gw = await startProxyTo(upstream);
  expect((await gw.request('/')).json).toEqual({ error_msg: '502 Bad Gateway' });
  expect(gw.log()).toMatch(new RegExp(`route=1 node=${upstream.address} cause="bad response: `));
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test.each([
  ['with the response', 0],
  ['later', 30],
])('bytes beyond a response, sent %s, never answer the next request', async (_name, delay) => {
  const extra = 'HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nforged';
  await using upstream = await startScripted((connection, index) => {
    connection.write(`HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n${index}${delay ? '' : extra}`);
    if (delay) setTimeout(() => connection.write(extra), delay);
  });
  await using gw = await startProxyTo(upstream);
  expect((await gw.request('/')).text).toBe('0');
  await expect.poll(() => upstream.sockets.size).toBe(0);
  expect((await gw.request('/')).text).toBe('1');
});

test.each([
  ['a counted body', 'HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf', 'end'],
  ['a chunked body', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n', 'end'],
  ['a body that runs until the close', 'HTTP/1.1 200 OK\r\n\r\nhalf', 'resetAndDestroy'],
])('%s that is cut short does not look whole', async (_name, bytes, cut) => {
  await using upstream = await startScripted((connection) => {
    connection.write(bytes);
    setTimeout(() => connection.socket[cut](), 50);
  });
  await using gw = await startProxyTo(upstream);
  await expect(gw.request('/')).rejects.toThrow('aborted');
});

test('an HTTP/1.0 client, whose bodies end with the connection, sees a cut as a reset', async () => {
  let toGateway;
  await using upstream = await startScripted((connection) => {
    toGateway = connection;
    connection.write('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n');
  });
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.0\r\n\r\n');
  await client.until('half');
  toGateway.socket.end();
  await client.untilClosed();
  expect(client.error?.code).toBe('ECONNRESET');
});

test('an upload that is cut short does not look whole to the upstream', async () => {
  let fromGateway;
  await using upstream = await startScripted((connection) => (fromGateway = connection));
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(chunked('4\r\nhalf\r\n'));
  await expect.poll(() => fromGateway?.received).toContain('half');
  client.socket.end();
  expect(await fromGateway.untilClosed()).toMatch(/\r\n\r\n4\r\nhalf\r\n$/);
  expect(await client.untilClosed()).toMatch(/^HTTP\/1.1 400/);
});

test('a reset that arrives together with the last data does not end a body as whole', async () => {
  await using upstream = await startScripted(({ socket }) =>
    socket.write('HTTP/1.1 200 OK\r\n\r\nhalf', () => socket.resetAndDestroy()),
  );
  await using gw = await startProxyTo(upstream);
  for (let round = 0; round < 10; round++) {
    expect(
      await gw.request('/').then(
        ({ status }) => status,
        () => 'cut',
      ),
    ).not.toBe(200);
  }
});
