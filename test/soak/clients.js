// The ways to send a request. Each gives `{ status, headers, body }`, or throws.
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Pool } from 'undici';
import { WebSocket } from 'ws';
import { HOST, openSocket } from './processes.js';
import { SERVER_NAME } from './rules.js';

export const TLS = { servername: SERVER_NAME, rejectUnauthorized: false };

export function over(dispatcher, options = {}) {
  return async ({ path, headers, upload, signal }) => {
    const method = upload ? 'POST' : 'GET';
    const reply = await dispatcher.request({ path, method, headers, body: upload, signal, ...options });
    return { status: reply.statusCode, headers: reply.headers, body: await buffer(reply.body) };
  };
}

/** Sessions are replaced as they go, so that they reach every worker and their ends are tried too. */
function overHttp2(port) {
  let session;
  let streams = 0;
  return async ({ path, headers: { host, ...headers }, upload, signal }) => {
    if (++streams % 50 === 0) session.close();
    if (!session || session.closed || session.destroyed) {
      session = connectHttp2(`https://${HOST}:${port}`, TLS).on('error', () => {});
    }
    const head = { ':path': path, ':method': upload ? 'POST' : 'GET', ':authority': host, ...headers };
    const own = session;
    const stream = own.request(head, { signal }).on('error', () => {});
    stream.end(upload);
    const [replyHeaders] = await Promise.race([once(stream, 'response'), once(stream, 'close')]);
    const body = await buffer(stream);
    // Node ends a stream quietly when its connection is lost, and after a GOAWAY with no code either.
    if (stream.rstCode || own.destroyed) throw new Error('the stream was reset');
    return { status: replyHeaders[':status'], headers: replyHeaders, body };
  };
}

function overWebSocket(port) {
  return ({ path, headers, upload = '', signal }) =>
    new Promise((resolve, reject) => {
      const socket = new WebSocket(`ws://${HOST}:${port}${path}`, { headers });
      let replyHeaders;
      signal.addEventListener('abort', () => socket.terminate());
      socket.on('error', reject).on('close', () => reject(new Error('closed')));
      socket.on('open', () => socket.send(upload));
      socket.on('upgrade', (response) => {
        replyHeaders = response.headers;
      });
      socket.on('unexpected-response', (_, response) => {
        resolve({ status: response.statusCode, headers: response.headers });
        socket.terminate();
      });
      socket.on('message', (body) => {
        resolve({ status: 200, headers: replyHeaders, body });
        socket.close();
      });
    });
}

export function makeClients({ port, tlsPort }) {
  const [plain, secure] = [`http://${HOST}:${port}`, `https://${HOST}:${tlsPort}`];
  const renewed = { maxRequestsPerClient: 100 };
  const pipelined = over(new Client(plain, { pipelining: 8, ...renewed }), { blocking: false });
  return {
    'keep-alive': over(new Pool(plain, { connections: 8, ...renewed })),
    'one-shot': over(new Pool(plain, { connections: 8 }), { reset: true }),
    pipelined,
    tls: over(new Pool(secure, { connections: 8, connect: TLS, ...renewed })),
    http2: overHttp2(tlsPort),
    websocket: overWebSocket(port),
  };
}

/** Sends a request, with half of any body, and goes before or during the reply. */
export async function leave(port, { path, headers, upload = '' }, random) {
  const [stayMs, how] = [random.below(40), random.pick(['destroy', 'resetAndDestroy'])];
  const fields = Object.entries({ ...headers, 'content-length': upload.length }).map((field) => field.join(': '));
  const socket = await openSocket(port);
  socket.write(`${upload ? 'POST' : 'GET'} ${path} HTTP/1.1\r\n${fields.join('\r\n')}\r\n\r\n`);
  socket.write(upload.slice(0, upload.length >> 1));
  await sleep(stayMs);
  if (!socket.destroyed) socket[how]();
}
