import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { certificate } from '../../support/certificates.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { listen, startEcho } from '../../support/upstreams.ts';

/** Greets at once, and then echoes. */
async function startChat() {
  const server = createServer((_request, response) => response.writeHead(426).end());
  const peers = [];
  new WebSocketServer({ server }).on('connection', (socket, { headers }) => {
    peers.push(socket.on('message', (data) => socket.send(data)));
    socket.send(`hello ${headers['x-consumer-username'] ?? 'you'}`);
  });
  return Object.assign(await listen(server), { peers });
}

async function join(url, options) {
  const socket = new WebSocket(url, options);
  onTestFinished(() => socket.on('error', () => {}).terminate());
  const [greeting] = await once(socket, 'message');
  return Object.assign(socket, { greeting: String(greeting) });
}

async function echoed(socket, data) {
  socket.send(data);
  return (await once(socket, 'message'))[0];
}

const enabled = { enable_websocket: true };

test('plugins see the handshake, and messages of any size pass both ways', async () => {
  await using upstream = await startChat();
  await using gw = await startProxyTo(upstream, { ...enabled, plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  await expect(join(gw.url)).rejects.toThrow('401');
  const socket = await join(`${gw.url}/?apikey=k`);
  const large = Buffer.alloc(8_000_000, 'abc');
  expect([socket.greeting, large.equals(await echoed(socket, large))]).toEqual(['hello ada', true]);
});

test('an idle connection outlives every HTTP timeout', async () => {
  await using upstream = await startChat();
  const http = Object.fromEntries(['keepalive', 'client_body', 'send'].map((name) => [`${name}_timeout`, '100ms']));
  await using gw = await startProxyTo(
    upstream,
    { ...enabled, timeout: { read: 0.4, send: 0.4 } },
    { config: { nginx_config: { http } } },
  );
  const socket = await join(gw.url);
  await sleep(1200);
  expect(String(await echoed(socket, 'still here'))).toBe('still here');
});

test.each([
  ['client', 'close', 4001],
  ['server', 'close', 4001],
  ['client', 'terminate', 1006],
  ['server', 'terminate', 1006],
])('when the %s does %s, the other side sees %i', async (side, action, code) => {
  await using upstream = await startChat();
  await using gw = await startProxyTo(upstream, enabled);
  const ends = [await join(gw.url), upstream.peers[0]];
  const [actor, other] = side === 'client' ? ends : ends.reverse();
  actor[action](4001);
  expect((await once(other, 'close'))[0]).toBe(code);
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test('it takes enable_websocket, on the route or its service, and upgrades to nothing else', async () => {
  await using upstream = await startChat();
  await using gw = await startProxyTo(upstream);
  await expect(join(gw.url)).rejects.toThrow('426');
  await gw.admin.put('/services/s', enabled);
  await gw.admin.patch('/routes/1', { service_id: 's' });
  expect((await join(gw.url)).greeting).toBe('hello you');
  await using echo = await startEcho();
  await gw.admin.patch('/routes/1/upstream', echo.config);
  expect(
    (await gw.request('/', { headers: { connection: 'upgrade', upgrade: 'h2c' } })).json.headers.upgrade,
  ).toBeUndefined();
});

test.skipIf(lacks('openssl'))('it works over TLS', async () => {
  await using upstream = await startChat();
  await using gw = await startProxyTo(upstream, enabled);
  const pair = certificate('chat.example');
  await gw.admin.put('/ssls/1', { sni: 'chat.example', ...pair });
  const socket = await join(`wss://127.0.0.1:${gw.portOf('https')}`, { servername: 'chat.example', ca: pair.cert });
  expect(String(await echoed(socket, 'secure'))).toBe('secure');
});
