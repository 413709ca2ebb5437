import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import tls from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { certificate } from '../../support/certificates.ts';
import { startGateway } from '../../support/gateway.ts';
import { dial, wire } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, listen } from '../../support/upstreams.ts';

const withPorts = (stream_proxy) => startGateway({ config: { apisix: { proxy_mode: 'http&stream', stream_proxy } } });

/** Speaks first, and says how much it heard only after the client has finished. */
const counting = (name) => (socket) => {
  let size = 0;
  socket.write(`${name}:`);
  socket.on('error', () => {}).on('data', ({ length }) => (size += length));
  socket.on('end', () => socket.end(String(size)));
};
const startCounter = (name) => listen(createServer({ allowHalfOpen: true }, counting(name)));

async function talk(port, text = '') {
  const client = await dial(`tcp://127.0.0.1:${port}`);
  client.socket.end(text);
  return client.untilClosed();
}

test('TCP passes both ways, half-close included, past a dead node', async () => {
  await using upstream = await startCounter('a');
  await using gw = await withPorts({ tcp: [0] });
  await gw.admin.put('/stream_routes/1', {
    upstream: { nodes: { [await closedAddress()]: 9, [upstream.address]: 1 } },
  });
  expect(await talk(gw.portOf('tcp'), 'x'.repeat(5_000_000))).toBe('a:5000000');
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test('the route with the most conditions that all hold wins; with none, the connection is closed', async () => {
  await using a = await startCounter('a');
  await using b = await startCounter('b');
  await using gw = await withPorts({ tcp: [0] });
  const port = gw.portOf('tcp');
  await gw.admin.put('/upstreams/b', { ...b.config, type: 'chash', key: 'remote_addr' });
  await gw.admin.put('/services/b', { upstream_id: 'b' });
  await gw.admin.put('/stream_routes/far', { remote_addr: '192.0.2.0/24', server_port: port, upstream: a.config });
  expect([await talk(port), gw.log()]).toEqual(['', expect.stringContaining('no stream route matches')]);
  await gw.admin.put('/stream_routes/any', { upstream: a.config });
  expect(await talk(port)).toBe('a:0');
  await gw.admin.put('/stream_routes/near', { server_addr: '127.0.0.1', server_port: port, service_id: 'b' });
  expect(await talk(port)).toBe('b:0');
});

test('a client that is reset releases the upstream', async () => {
  await using upstream = await startCounter('a');
  await using gw = await withPorts({ tcp: [0] });
  await gw.admin.put('/stream_routes/1', { upstream: upstream.config });
  const client = await dial(`tcp://127.0.0.1:${gw.portOf('tcp')}`);
  await client.until('a:');
  client.socket.resetAndDestroy();
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test.skipIf(lacks('openssl'))('TLS is ended and routed by name, and can be spoken to the upstream', async () => {
  await using plain = await startCounter('plain');
  await using secure = await listen(
    tls.createServer(certificate('inner'), (socket) => socket.end(`secure ${socket.servername}`)),
  );
  await using gw = await withPorts({ tcp: [{ addr: 0, tls: true }] });
  await gw.admin.put('/ssls/1', { sni: '*.db.example', ...certificate('db') });
  await gw.admin.put('/stream_routes/1', { sni: '*.db.example', upstream: plain.config });
  await gw.admin.put('/stream_routes/2', { sni: 'b.db.example', upstream: { ...secure.config, scheme: 'tls' } });
  const ask = (servername) =>
    wire(
      tls.connect({ port: gw.portOf('tcp-tls'), host: '127.0.0.1', servername, rejectUnauthorized: false }).end('abc'),
    ).untilClosed();
  expect([await ask('a.db.example'), await ask('b.db.example')]).toEqual(['plain:3', 'secure b.db.example']);

  await gw.admin.patch('/ssls/1', {
    client: { ca: certificate('authority').cert, skip_mtls_uri_regex: ['^/health$'] },
  });
  expect(await ask('a.db.example')).toBe('');
});

async function udpSocket() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => socket.close());
  return socket;
}

test('each UDP client keeps its own session, until it has been silent for the read timeout', async () => {
  const upstream = await udpSocket();
  upstream.on('message', (data, { address, port }) => upstream.send(`${data} ${port}`, port, address));
  await using gw = await withPorts({ udp: [0] });
  await gw.admin.put('/stream_routes/1', {
    upstream: { nodes: { [`127.0.0.1:${upstream.address().port}`]: 1 }, timeout: { read: 0.5 } },
  });
  const ask = async (client, text) => {
    client.send(text, gw.portOf('udp'), '127.0.0.1');
    return String((await once(client, 'message'))[0]).split(' ');
  };
  const [ada, bob] = [await udpSocket(), await udpSocket()];
  const [[first, adaPort], [second, bobPort]] = await Promise.all([ask(ada, 'one'), ask(bob, 'two')]);
  expect([first, second, adaPort === bobPort, await ask(ada, 'three')]).toEqual([
    'one',
    'two',
    false,
    ['three', adaPort],
  ]);
  await expect.poll(async () => (await ask(bob, 'x'))[1], { interval: 800 }).not.toBe(bobPort);
});

test('a UDP client passes a closed node, and follows a change of its route', async () => {
  const startNode = async (name) => {
    const socket = await udpSocket();
    socket.on('message', (_data, { address, port }) => socket.send(name, port, address));
    return `127.0.0.1:${socket.address().port}`;
  };
  await using gw = await withPorts({ udp: [0] });
  const client = await udpSocket();
  const answerWith = async (nodes) => {
    await gw.admin.put('/stream_routes/1', { upstream: { nodes } });
    client.send('?', gw.portOf('udp'), '127.0.0.1');
    return String((await once(client, 'message'))[0]);
  };
  expect(await answerWith({ [await closedAddress()]: 9, [await startNode('a')]: 1 })).toBe('a');
  expect(await answerWith({ [await startNode('b')]: 1 })).toBe('b');
});

test('without a stream port, a stream route gets a warning', async () => {
  await using gw = await startGateway();
  expect((await gw.admin.put('/stream_routes/1', { upstream: { nodes: {} } })).json.warnings).toEqual([
    expect.stringContaining('apisix.stream_proxy'),
  ]);
});

test("TCP and UDP on one port number part by their upstreams' schemes, whichever route is older", async () => {
  await using tcpNode = await startCounter('tcp');
  const [udpNode, client, port] = [await udpSocket(), await udpSocket(), await freePort()];
  udpNode.on('message', (_data, from) => udpNode.send('udp', from.port, from.address));
  await using gw = await withPorts({ tcp: [port], udp: [port] });
  await gw.admin.put('/upstreams/u', { scheme: 'udp', nodes: { [`127.0.0.1:${udpNode.address().port}`]: 1 } });
  const udp = { server_port: port, upstream_id: 'u' };
  const tcp = { server_port: port, upstream: tcpNode.config };
  const anyPort = { upstream: tcpNode.config };
  for (const routes of [
    [udp, tcp],
    [tcp, udp],
    [udp, anyPort],
  ]) {
    for (const [id, route] of routes.entries()) await gw.admin.put(`/stream_routes/r${id}`, route);
    client.send('?', port, '127.0.0.1');
    expect([String((await once(client, 'message'))[0]), await talk(port)]).toEqual(['udp', 'tcp:0']);
  }
});
