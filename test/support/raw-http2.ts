// Node's HTTP/2 client hides how a stream ends, so this one writes its own frames.
import { constants } from 'node:http2';
import { expect } from 'vitest';
import { until } from './clock.ts';
import { dial } from './http.ts';

export const [DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE] = [0, 1, 3, 4, 6, 7, 8];
const { NGHTTP2_FLAG_END_STREAM: END_STREAM, NGHTTP2_FLAG_END_HEADERS: END_HEADERS } = constants;

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Each of its streams takes `window` bytes of a response. The connection takes 65,535, as HTTP/2 has it. */
export async function openRawHttp2(url, window) {
  const client = await dial(url);
  const send = (type, flags, stream, payload) =>
    client.socket.write(Buffer.from([0, 0, payload.length, type, flags, ...uint32(stream), ...payload]));
  function framesOf(wanted, stream = 0) {
    const bytes = Buffer.from(client.received, 'latin1');
    const frames = [];
    for (let at = 0; at + 9 <= bytes.length; at += 9 + bytes.readUIntBE(at, 3)) {
      if (bytes[at + 3] === wanted && bytes.readUInt32BE(at + 5) === stream)
        frames.push({ ends: (bytes[at + 4] & END_STREAM) !== 0 });
    }
    return frames;
  }
  const untilOver = (count, type, stream) => until(() => framesOf(type, stream).length > count);
  async function roundTrip() {
    const before = framesOf(PING).length;
    send(PING, 0, 0, Buffer.alloc(8));
    await untilOver(before, PING);
  }
  client.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  send(SETTINGS, 0, 0, [0, constants.NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, ...uint32(window)]);
  return {
    framesOf,
    /** Waits for the response's head. */
    async get(stream, host = 'a') {
      // GET, http, / and the authority, in HPACK.
      send(HEADERS, END_STREAM | END_HEADERS, stream, [0x82, 0x86, 0x84, 0x01, host.length, ...Buffer.from(host)]);
      await untilOver(0, HEADERS, stream);
      await roundTrip();
    },
    /** Like `get`, with a body of one byte, which may be left unfinished. */
    async post(stream, ends = true) {
      send(HEADERS, END_HEADERS, stream, [0x83, 0x86, 0x84, 0x01, 1, ...Buffer.from('a')]);
      send(DATA, ends ? END_STREAM : 0, stream, [0]);
      await untilOver(0, HEADERS, stream);
      await roundTrip();
    },
    async allow(stream, bytes) {
      send(WINDOW_UPDATE, 0, stream, uint32(bytes));
      await roundTrip();
      await roundTrip();
    },
    reset: (stream, code) => send(RST_STREAM, 0, stream, uint32(constants[`NGHTTP2_${code}`])),
    /** Only a connection without streams counts as idle. */
    untilIdle: () => expect.poll(() => framesOf(GOAWAY).length, { interval: 2, timeout: 3000 }).toBeGreaterThan(0),
  };
}
