import { execSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';

// Each client has a loopback address of its own, and each session takes a descriptor.
const cannotRun = process.platform !== 'linux' || Number(execSync('ulimit -Hn')) < 12_000;

async function bind(host, port = 0) {
  const socket = createSocket('udp4');
  await once(socket.bind(port, host), 'listening');
  return socket;
}

test.skipIf(cannotRun && !process.env.CI)('a UDP port has 10,000 sessions', async () => {
  const nodes = {};
  for (const name of ['a', 'b']) {
    const node = await bind('127.0.0.1');
    onTestFinished(() => void node.close());
    node.on('message', (_datagram, { address, port }) => node.send(name, port, address));
    nodes[`127.0.0.1:${node.address().port}`] = 1;
  }
  await using gw = await startGateway({ config: { apisix: { stream_proxy: { udp: [0] } } } });
  await gw.admin.put('/stream_routes/1', { upstream: { nodes, timeout: { read: 600 } } });
  async function ask(client) {
    client.send('?', gw.portOf('udp'), '127.0.0.1');
    return String((await once(client, 'message'))[0]);
  }
  async function askAsNewcomer(index) {
    const client = await bind(`127.1.${index >> 8}.${index & 255}`);
    return ask(client).finally(() => client.close());
  }

  const oldest = await bind('127.0.0.1');
  onTestFinished(() => void oldest.close());
  const itsNode = await ask(oldest);
  for (let index = 1; index < 10_000; index++) await askAsNewcomer(index);
  expect(await ask(oldest)).toBe(itsNode);
  // New sessions take the nodes in turn, so one for the oldest client now gets the other.
  expect(await askAsNewcomer(10_000)).toBe(itsNode);
  expect(await ask(oldest)).not.toBe(itsNode);
});
