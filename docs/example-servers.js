// The servers that the examples on the plugins' pages talk to. Run it with: node docs/example-servers.js
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { buffer, json, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const HOST = '127.0.0.1';
/** Every request has these, so the upstreams leave them out. */
const USUAL_HEADERS = /^(host|user-agent|accept(-encoding)?|connection|content-type|x-real-ip|x-forwarded-.*)$/;

/** Answers with the request that it got. `?status=500` picks the status, and `?seconds=1` makes it slow. */
const upstream = (name) =>
  http.createServer(async (request, response) => {
    const { method, url, headers } = request;
    const query = new URLSearchParams(url.split('?')[1]);
    const body = await text(request).catch(() => '');
    const shown = Object.keys(headers).filter((header) => !USUAL_HEADERS.test(header));
    const lines = [`${name} got ${method} ${url}`, ...shown.sort().map((header) => `${header}: ${headers[header]}`)];
    await sleep(1000 * Math.min(10, Number(query.get('seconds')) || 0));
    response.statusCode = /^[2-5]\d\d$/.test(query.get('status')) ? Number(query.get('status')) : 200;
    response
      .setHeader('Content-Type', 'text/plain')
      .end(`${[...lines, ...(body ? ['', body.trimEnd()] : [])].join('\n')}\n`);
  });

/** Answers each gRPC call with the message that it got. */
const grpcUpstream = http2.createServer((request, response) => {
  response.writeHead(200, { 'content-type': 'application/grpc' }).addTrailers({ 'grpc-status': '0' });
  request.pipe(response);
});

/** Knows one token. */
const authService = http.createServer((request, response) => {
  if (request.headers.authorization === 'Bearer good') response.setHeader('X-User', 'ada').end();
  else response.writeHead(403).end('unknown token\n');
});

/** Stands in for Open Policy Agent, with a policy that allows only GET. */
const policyService = http.createServer(async (request, response) => {
  const { input } = await json(request).catch(() => ({}));
  const result =
    input?.request?.method === 'GET' ? { allow: true } : { allow: false, reason: 'This API is read-only.\n' };
  response.setHeader('Content-Type', 'application/json').end(JSON.stringify({ result }));
});

/** Of binary data, such as protobuf, it prints the runs of text. */
function print(bytes) {
  const content = bytes.toString('latin1').trim();
  console.log(
    /[^\t\n\r -\xff]/.test(content) ? (content.match(/[ -~]{4,}/g) ?? []).join('\n') : bytes.toString().trim(),
  );
}

const httpReceiver = http.createServer(async (request, response) => {
  const body = await buffer(request).catch(() => Buffer.alloc(0));
  console.log(request.method, request.url);
  print(body);
  response.end();
});
const tcpReceiver = net.createServer((socket) => socket.on('data', print).on('error', () => {}));

const servers = [
  upstream('the upstream').listen(8080, HOST),
  upstream('the second upstream').listen(8081, HOST),
  grpcUpstream.listen(8082, HOST),
  authService.listen(8083, HOST),
  policyService.listen(8181, HOST),
  httpReceiver.listen(8088, HOST),
  tcpReceiver.listen(5044, HOST),
  createSocket('udp4', print).bind(5044, HOST),
];
await Promise.all(servers.map((server) => once(server, 'listening')));
console.log('The example servers are running. What the receivers get is printed below.');
