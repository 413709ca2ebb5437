import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { listen } from '../../support/upstreams.ts';

/** Switches to `protocol` once the request ends in `last`, and then echoes. */
async function startSwitching(protocol, last = '\r\n\r\n') {
  const seen = { request: '' };
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.on('data', function read(data) {
      seen.request += data;
      if (!seen.request.endsWith(last)) return;
      socket.write(`HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\n\r\n`);
      socket.off('data', read).pipe(socket);
    });
  });
  return Object.assign(await listen(server), { seen });
}

const asking = (method, offer, body = '') =>
  `${method} / HTTP/1.1\r\nHost: a\r\nConnection: X-Real-IP, Upgrade\r\nUpgrade: ${offer}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

test.each([
  ['POST', 'SPDY/3.1', 'SPDY/3.1', 'SPDY/3.1'],
  ['GET', 'h2c, a/1,b', 'a/1, b', 'B'],
  ['POST', 'tcp', 'tcp', 'tcp', '{}'],
])('%s with Upgrade: %s opens a tunnel', async (method, offer, passed, granted, body = undefined) => {
  await using upstream = await startSwitching(granted, body);
  await using gw = await startProxyTo(upstream, { enable_websocket: true });
  const client = await dial(gw.url);
  client.write(asking(method, offer, body));
  await client.until(`Upgrade: ${granted}\r\n\r\n`);
  client.write('ping');
  await client.until('ping');
  expect(upstream.seen.request).toContain(`Connection: Upgrade\r\nUpgrade: ${passed}\r\n`);
});

test.each([
  ['tcp', 'h2c'],
  ['h2c', 'h2c'],
  ['TLS/1.0, HTTP/2.0', 'TLS/1.0'],
  ['tcp', 'tcp, h2c'],
])('asked for %s, an upstream cannot switch to %s', async (offer, granted) => {
  await using upstream = await startSwitching(granted);
  await using gw = await startProxyTo(upstream, { enable_websocket: true });
  const { status } = await gw.request('/', { headers: { connection: 'upgrade', upgrade: offer } });
  expect(status).toBe(502);
});
