// Servers that keep what the loggers send them.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { onTestFinished } from 'vitest';
import { scrape, sumOf } from './telemetry.ts';
import { listen } from './upstreams.ts';

/** `received` has the text of each connection. With a certificate, it speaks TLS. */
export async function startTcpSink(certificate = undefined) {
  const received = [];
  const keep = (socket) => {
    const index = received.push('') - 1;
    socket.setEncoding('utf8').on('error', () => {});
    socket.on('data', (text) => {
      received[index] += text;
    });
  };
  const server = await listen(certificate ? tls.createServer(certificate, keep) : net.createServer(keep));
  return Object.assign(server, { received, lines: () => received.join('').split('\n').slice(0, -1) });
}

export async function startUdpSink() {
  const received = [];
  const socket = createSocket('udp4', (datagram) => received.push(String(datagram))).bind(0, '127.0.0.1');
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  return { received, port: socket.address().port };
}

export const entriesIn = (file) =>
  (existsSync(file) ? readFileSync(file, 'utf8') : '')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

export const dropped = async (gw, reason) => sumOf(await scrape(gw), 'apisix_batch_process_dropped_total', { reason });
