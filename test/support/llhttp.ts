// Generated and damaged HTTP messages, and gw's parser held against Node's llhttp on them, split at every byte.
import http from 'node:http';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect } from 'vitest';
import { BodyDecoder } from '../../gateway/http/body-decoder.ts';
import { parseRequestHead, parseResponseHead } from '../../gateway/http/head-parser.ts';
import { ProtocolError, statusAllowsBody, UNFRAMED } from '../../gateway/http/message.ts';
import { ReadBuffer } from '../../gateway/http/read-buffer.ts';

const textOf = (characters, minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength });
const anyCase = (text) => fc.mixedCase(fc.constant(text));
const header = fc
  .tuple(textOf("abXY09-_.!'~", 1, 8), textOf(' \t', 0, 2), textOf('az09 \t:,;"\\\xe9\xff', 0, 12))
  .map(([name, space, value]) => `x${name}:${space}${value}\r\n`);
const headers = fc.array(header, { maxLength: 3 }).map((lines) => lines.join(''));
const data = textOf('a0\r\n\0\xff: ', 1, 20);
const chunk = fc
  .tuple(data, fc.constantFrom('', '00'), fc.constantFrom('', ';a', ';a=b', ';a="b;\\"c";d'))
  .map(([bytes, zeros, extension]) => `${zeros}${bytes.length.toString(16)}${extension}\r\n${bytes}\r\n`);
const framedBody = fc.oneof(
  fc.tuple(anyCase('Content-Length'), data).map(([name, bytes]) => `${name}: ${bytes.length}\r\n\r\n${bytes}`),
  fc
    .tuple(anyCase('Transfer-Encoding: chunked'), fc.array(chunk, { maxLength: 3 }), headers)
    .map(([line, chunks, trailers]) => `${line}\r\n\r\n${chunks.join('')}0\r\n${trailers}\r\n`),
);
export const request = fc
  .tuple(
    fc.constantFrom('GET', 'POST', 'PUT', 'DELETE'),
    textOf('ab/%2?&=;.', 0, 10),
    headers,
    fc.oneof(framedBody, fc.constant('\r\n')),
  )
  .map(([method, path, lines, body]) => `${method} /${path} HTTP/1.1\r\nHost: a\r\n${lines}${body}`);
export const response = fc
  .tuple(
    fc.constantFrom('200 OK', '404 Not Found', '500 ', '201'),
    headers,
    fc.oneof(
      framedBody,
      data.map((bytes) => `\r\n${bytes}`),
    ),
  )
  .map(([status, lines, body]) => `HTTP/1.1 ${status}\r\n${lines}${body}`);

const DAMAGE = ['', '\r', '\n', '\r\n', ' ', '\t', '\0', ':', ',', ';', '+', '-', '0', 'f', '\x0b', '\x7f', '\xa0'];
const FRAMING = ['Content-Length: 1\r\n', 'Transfer-Encoding: chunked\r\n', 'Transfer-Encoding: gzip\r\n'];
export const damaged = (message) =>
  fc.tuple(message, fc.nat(), fc.nat(1), fc.constantFrom(...DAMAGE, ...FRAMING)).map(([text, place, cut, insert]) => {
    const at = FRAMING.includes(insert) ? text.indexOf('\n') + 1 : place % text.length;
    return text.slice(0, at) + insert + text.slice(at + cut);
  });

/** The first whole message that gw reads from `pieces`, if there is one. */
function readWithGw(side, pieces) {
  const readBuffer = new ReadBuffer();
  const decoder = new BodyDecoder();
  let head;
  let body = '';
  const sink = { onBodyData: (buffer, start, end) => (body += buffer.toString('latin1', start, end)) };
  try {
    for (const piece of pieces) {
      readBuffer.add(Buffer.from(piece, 'latin1'));
      if (!head) {
        head = (side === 'request' ? parseRequestHead : parseResponseHead)(
          readBuffer.buffer,
          readBuffer.offset,
          readBuffer.buffer.length,
        );
        if (!head) continue;
        readBuffer.consumeTo(readBuffer.offset + head.size);
        const bodiless = side === 'request' ? head.bodyLength === UNFRAMED : !statusAllowsBody(head.status);
        decoder.begin(bodiless ? 0 : head.bodyLength);
      }
      readBuffer.consumeTo(decoder.decode(readBuffer.buffer, readBuffer.offset, readBuffer.buffer.length, sink));
    }
  } catch (error) {
    if (error instanceof ProtocolError) return undefined;
    throw error;
  }
  if (!head || head.status < 200 || !(decoder.done || decoder.endsOnClose)) return undefined;
  const start = side === 'request' ? `${head.method} ${head.target}` : head.status;
  return { start, headers: head.headers.entries().flat(), body, trailers: decoder.trailers?.entries().flat() ?? [] };
}

async function readWithLlhttp(side, text) {
  const socket = new Duplex({ read() {}, write: (_data, _encoding, done) => done() });
  let message;
  let body = '';
  const onMessage = (incoming) => {
    message ??= incoming.on('error', () => {}).on('data', (bytes) => (body += bytes.toString('latin1')));
  };
  // A later error must not take away a first message that was whole.
  socket.destroy = () => socket;
  if (side === 'request')
    http
      .createServer(onMessage)
      .on('clientError', () => {})
      .emit('connection', socket);
  else http.get({ createConnection: () => socket }, onMessage).on('error', () => {});
  await nextTurn();
  socket.push(Buffer.from(text, 'latin1'));
  await nextTurn();
  if (side === 'response') socket.push(null);
  await nextTurn();
  if (!message?.complete) return undefined;
  const start = side === 'request' ? `${message.method} ${message.url}` : message.statusCode;
  return { start, headers: message.rawHeaders, body, trailers: message.rawTrailers };
}

function readAtEverySplit(side, text) {
  const whole = readWithGw(side, [text]);
  const splits = Array.from(text, (_, at) => [text.slice(0, at), text.slice(at)]);
  const differing = [...splits, [...text]].find(
    (pieces) => JSON.stringify(readWithGw(side, pieces)) !== JSON.stringify(whole),
  );
  expect(differing).toBeUndefined();
  return whole;
}

/** llhttp knows only a fixed list of methods, and only ASCII targets. */
function isBeyondLlhttp({ start }) {
  const [method, target] = String(start).split(' ');
  return typeof start === 'string' && (!http.METHODS.includes(method) || /[\x80-\xff]/.test(target));
}

// RFC 9110 trims a tab after a value; llhttp keeps it in these two. gw writes both afresh, so no peer sees it.
const TAB_AFTER_FRAMING = /(content-length|transfer-encoding):[^\r]*\t\r/i;

export async function expectSameReading(side, text) {
  const ours = readAtEverySplit(side, text);
  expect(ours).toBeDefined();
  expect(ours).toEqual(await readWithLlhttp(side, text));
}

export async function expectRefusalOrSameReading(side, text) {
  const ours = readAtEverySplit(side, text);
  if (!ours) return 'refused';
  if (isBeyondLlhttp(ours) || TAB_AFTER_FRAMING.test(text)) return 'excused';
  expect(ours).toEqual(await readWithLlhttp(side, text));
  return 'compared';
}
