// Clients that hold on to a gateway. Each function opens `count` of them.
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { TLS } from './clients.js';
import { echo } from './echo.js';
import { eventually, HOST, openSocket } from './processes.js';
import { SERVER_NAME } from './rules.js';

const AT_ONCE = 50;
const TRICKLE_MS = 500;
const ANSWER_MS = 20_000;
const UPLOAD = 'x'.repeat(1000);

const head = (line, more = '') => `${line} HTTP/1.1\r\nHost: ${SERVER_NAME}\r\n${more}\r\n`;

async function gather({ port }, count, begin) {
  const sockets = [];
  const join = async (index) => {
    const socket = await openSocket(port);
    await begin(socket, index);
    return socket;
  };
  while (sockets.length < count) {
    const length = Math.min(AT_ONCE, count - sockets.length);
    sockets.push(...(await Promise.all(Array.from({ length }, (_, index) => join(index)))));
  }
  return sockets;
}

function trickle(stream, step) {
  const timer = setInterval(step, TRICKLE_MS);
  stream.on('close', () => clearInterval(timer));
}

/** Half never speak, and half have had an answer. */
export const idlers = (gateway, count) =>
  gather(gateway, count, (socket, index) => {
    socket.resume();
    if (index % 2 === 0) return;
    socket.write(head('GET /idle'));
    return new Promise((resolve, reject) => {
      socket.once('data', resolve).once('close', resolve);
      socket.setTimeout(ANSWER_MS, () => reject(new Error('A connection was neither answered nor closed.')));
    });
  });

/** Half are slow over the body, and half over the head. `finish` sends the rest, and says if the answer was right. */
export const slowSenders = (gateway, count) =>
  gather(gateway, count, (socket, index) => {
    const request = head('POST /slow', `Content-Length: ${UPLOAD.length}\r\n`) + UPLOAD;
    let sent = 0;
    let reply = '';
    const send = (bytes) => {
      if (sent < request.length) socket.write(request.slice(sent, sent + bytes));
      sent += bytes;
    };
    send(index % 2 === 0 ? request.length - UPLOAD.length : 1);
    trickle(socket, () => send(1));
    socket.on('data', (data) => {
      reply += data;
    });
    socket.finish = () => {
      send(request.length);
      return eventually(async () => reply.endsWith(echo('/slow', 'nobody', UPLOAD)), ANSWER_MS);
    };
  });

/** Each asks for 64 MiB, and takes 2 KiB a second. */
export const slowReaders = (gateway, count) =>
  gather(gateway, count, (socket) => {
    socket.write(head('GET /download'));
    trickle(socket, () => socket.read(1024));
  });

export function slowHttp2Readers({ tlsPort }, count) {
  const session = connectHttp2(`https://${HOST}:${tlsPort}`, TLS).on('error', () => {});
  const read = async () => {
    const stream = session.request({ ':path': '/download', ':authority': SERVER_NAME }).on('error', () => {});
    await once(stream, 'response');
    trickle(stream, () => stream.read(1024));
    return stream;
  };
  return Promise.all(Array.from({ length: count }, read));
}

/** Each waits for an answer that never comes, and so holds two descriptors. */
export const stallers = (gateway, count) =>
  gather(gateway, count, (socket) => socket.resume().write(head('GET /stall')));
