// Streams whose client has no room for more. Node's client hides how a stream ends, so this one writes its own frames.
import { constants } from 'node:http2';
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startHttp, startScripted } from '../../support/upstreams.ts';

const [DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE] = [0, 1, 3, 4, 6, 7, 8];
const { NGHTTP2_FLAG_END_STREAM: END_STREAM, NGHTTP2_FLAG_END_HEADERS: END_HEADERS } = constants;
const CONFIG = { apisix: { enable_http2: true }, nginx_config: { http: { keepalive_timeout: '100ms' } } };

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Each of its streams takes `window` bytes of a response. The connection takes 65,535, as HTTP/2 has it. */
async function open(url, window) {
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
  const untilOver = (count, type, stream) =>
    expect.poll(() => framesOf(type, stream).length, { interval: 2, timeout: 3000 }).toBeGreaterThan(count);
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
    async allow(stream, bytes) {
      send(WINDOW_UPDATE, 0, stream, uint32(bytes));
      await roundTrip();
      await roundTrip();
    },
    reset: (stream, code) => send(RST_STREAM, 0, stream, uint32(constants[`NGHTTP2_${code}`])),
    /** Only a connection without streams counts as idle. */
    untilIdle: () => untilOver(0, GOAWAY),
  };
}

const answering = (response) => startScripted(({ socket }) => socket.write(`HTTP/1.1 200 OK\r\n${response}`));

test('a response of unknown length is ended, not reset, while a download uses up the window', async () => {
  await using upstream = await startHttp(({ headers }, response) => {
    response.write(headers.host === 'large' ? Buffer.alloc(2e6) : 'small');
    response.end();
  });
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await open(gw.url, 10e6);
  await client.get(1, 'large');
  await client.get(3, 'small');
  for (let step = 0; step < 12; step++) await client.allow(0, 20_000);
  expect([client.framesOf(DATA, 3).at(-1), client.framesOf(RST_STREAM, 3)]).toEqual([{ ends: true }, []]);
});

test.each([
  ['a chunked body that fills the window', 'Transfer-Encoding: chunked\r\n\r\n4\r\nfull\r\n0\r\n\r\n'],
  ['a counted body that is over the window', 'Content-Length: 5\r\n\r\nfully'],
])('%s is ended, not reset, and the stream closes', async (_, response) => {
  await using upstream = await answering(response);
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await open(gw.url, 4);
  await client.get(1);
  await client.allow(1, 100);
  await client.untilIdle();
  expect([client.framesOf(DATA, 1).at(-1), client.framesOf(RST_STREAM, 1)]).toEqual([{ ends: true }, []]);
});

test.each([
  ['the whole response', 'NO_ERROR', 5],
  ['a part of the response', 'NO_ERROR', 9],
  ['the whole response', 'CANCEL', 5],
])('a stream for which %s waits is let go when it is reset with %s', async (_, code, length) => {
  await using upstream = await answering(`Content-Length: ${length}\r\n\r\nfully`);
  await using gw = await startProxyTo(upstream, {}, { config: CONFIG });
  const client = await open(gw.url, 4);
  await client.get(1);
  client.reset(1, code);
  await client.untilIdle();
});
