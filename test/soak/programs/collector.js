// Takes log entries and spans, and drops them.
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';

const [httpPort, tcpPort] = process.argv.slice(2).map(Number);
createServer((socket) => socket.on('error', () => {}).resume()).listen(tcpPort, '127.0.0.1');
createHttpServer((request, response) => request.resume().on('end', () => response.end())).listen(httpPort, '127.0.0.1');
