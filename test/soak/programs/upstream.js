import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocketServer } from 'ws';
import { echo } from '../echo.js';

const [port, sabotage] = process.argv.slice(2);
const BLOCK = Buffer.alloc(64 * 1024, 'x');
const DOWNLOAD_BLOCKS = 1024;
let answered = 0;

async function answer(request, response) {
  const { url, headers } = request;
  if (url === '/download') return Readable.from(Array(DOWNLOAD_BLOCKS).fill(BLOCK)).pipe(response);
  if (url === '/stall') return;
  let body = echo(url, headers['x-consumer-username'] ?? 'nobody', await buffer(request));
  if (sabotage && ++answered % 2 === 0) response.statusCode = 500;
  if (sabotage && answered % 501 === 0) body = echo('/another', 'nobody', '');
  response.setHeader('content-type', 'text/plain');
  if (!url.includes('slowly')) return response.end(body);
  await sleep(20);
  response.write(body.slice(0, body.length >> 1));
  await sleep(20);
  response.end(body.slice(body.length >> 1));
}

const server = createServer((request, response) => answer(request, response).catch(() => response.destroy()));
new WebSocketServer({ server }).on('connection', (socket, { url, headers }) => {
  socket.on('error', () => {}).on('message', (data) => socket.send(echo(url, headers['x-consumer-username'], data)));
});
server.listen({ port: Number(port), host: '127.0.0.1', backlog: 4096 });
