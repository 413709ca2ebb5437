// The servers that both gateways call. They record what they get, and answer as the current request says.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../../scripts/free-port.js';
import { bytesOf, headerMap, headerPairs } from './client.js';

const host = '127.0.0.1';
const USUAL = { status: 200, headers: { 'Content-Type': 'text/plain; charset=utf-8' }, body: 'hello' };

const addressOf = (port) => ({ host, port, address: `${host}:${port}`, url: `http://${host}:${port}` });
const pairsOf = (flat) => flat.flatMap((name, index) => (index % 2 === 0 ? [[name, flat[index + 1]]] : []));

async function answer(response, script) {
  const { status, headers, body, delay, chunked, trailers, raw, close } = { ...USUAL, ...script };
  if (delay) await sleep(delay);
  if (close) return response.destroy();
  if (raw !== undefined) return response.socket?.end(raw, 'latin1');
  // Whether a request meets a pooled connection would depend on the cases before it.
  response.shouldKeepAlive = false;
  const bytes = bytesOf(body);
  const pairs = headerPairs(headers).map(([name, value]) => [name, String(value)]);
  const hasLength = !chunked && !trailers && status !== 204 && status !== 304;
  response.writeHead(status, [...pairs, ...(hasLength ? [['Content-Length', bytes.length]] : [])].flat());
  if (trailers) response.addTrailers(trailers);
  return response.end(bytes);
}

export async function startRecorder() {
  const recorder = { calls: { upstream: [], service: [] }, scripts: {} };

  async function startHttp(role, server) {
    const options = { insecureHTTPParser: true, requireHostHeader: false, maxHeaderSize: 1 << 20, keepAliveTimeout: 0 };
    const listener = http.createServer(options, async (request, response) => {
      const body = Buffer.concat(await request.toArray().catch(() => []));
      const { method, url, rawHeaders } = request;
      const call = { server, method, url, headers: headerMap(pairsOf(rawHeaders)), body };
      const index = recorder.calls[role].push(call) - 1;
      const script = recorder.scripts[role];
      await answer(response, typeof script === 'function' ? script(call, index) : script);
    });
    await once(listener.listen(await freePort(), host).unref(), 'listening');
    return addressOf(listener.address().port);
  }

  const tcp = net.createServer((socket) => {
    socket.on('error', () => {}).on('data', (body) => recorder.calls.service.push({ server: 'tcp', body }));
  });
  await once(tcp.listen(0, host).unref(), 'listening');
  const udp = createSocket('udp4', (body) => recorder.calls.service.push({ server: 'udp', body }));
  await once(udp.bind(0, host).unref(), 'listening');

  recorder.servers = {
    a: await startHttp('upstream', 'a'),
    b: await startHttp('upstream', 'b'),
    c: await startHttp('upstream', 'c'),
    service: await startHttp('service', 'service'),
    tcp: addressOf(tcp.address().port),
    udp: addressOf(udp.address().port),
    closed: addressOf(await freePort()),
  };
  return recorder;
}
