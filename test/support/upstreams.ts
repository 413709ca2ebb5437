import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { wire } from './http.ts';

export async function listen(server, host = '127.0.0.1', wantedPort = 0) {
  const sockets = new Set();
  const counts = { connections: 0 };
  server.on('connection', (socket) => {
    counts.connections++;
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(wantedPort, host), 'listening');
  const { port } = server.address();
  const address = `${host}:${port}`;
  const close = async () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return Object.assign(counts, {
    port,
    address,
    sockets,
    config: { nodes: { [address]: 1 } },
    close,
    [Symbol.asyncDispose]: close,
  });
}

export function startHttp(handler, tls) {
  const options = { maxHeaderSize: 65_536, ...tls };
  return listen(tls ? https.createServer(options, handler) : http.createServer(options, handler));
}

/** Answers with the request as JSON, and keeps it in `requests`. */
export async function startEcho(name = 'echo', tls = undefined) {
  const requests = [];
  const server = await startHttp(async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const { method, url, headers, rawHeaders, trailers, socket } = request;
    const client = socket.getPeerCertificate?.().subject?.CN;
    const body = Buffer.concat(chunks).toString();
    requests.push({ name, method, url, headers, rawHeaders, trailers, body, sni: socket.servername, client });
    response.end(JSON.stringify(requests.at(-1)));
  }, tls);
  return Object.assign(server, { requests });
}

/** An upstream whose every byte is the test's to write. `script` gets each connection once a head has arrived. */
export function startScripted(script) {
  let count = 0;
  return listen(
    net.createServer({ noDelay: true }, (socket) => {
      const connection = wire(socket);
      const index = count++;
      connection
        .until('\r\n\r\n')
        .then(() => script(connection, index))
        .catch(() => socket.destroy());
    }),
  );
}

/** Loopback addresses that refuse connections: no test listens on this one. */
export async function closedAddress() {
  const server = await listen(net.createServer());
  await server.close();
  return `${process.platform === 'linux' ? '127.0.0.9' : '127.0.0.1'}:${server.port}`;
}
