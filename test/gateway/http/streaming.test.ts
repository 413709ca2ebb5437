import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { startHttp, startScripted } from '../../support/upstreams.ts';

const MB = 1024 * 1024;
const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Writes until the stream has stayed blocked for a while, and returns how many megabytes it took. */
async function writeUntilBlocked(stream) {
  const block = Buffer.alloc(MB);
  for (let written = 1; written < 256; written++) {
    if (!stream.write(block) && !(await Promise.race([once(stream, 'drain'), sleep(400)]))) return written;
  }
  return Number.POSITIVE_INFINITY;
}

const sizeOf = async (stream) => (await stream.map(({ length }) => length).toArray()).reduce((a, b) => a + b, 0);

const passing = { name: 'passing', priority: 0, schema: {}, compile: () => ({ bodyFilter: () => (chunks) => chunks }) };

test.each([{}, { passing: {} }])(
  'a client that does not read holds the upstream back, and then gets everything, with the plugins %j',
  async (plugins) => {
    let written;
    await using upstream = await startHttp(async (_request, response) => {
      written = await writeUntilBlocked(response);
      response.end();
    });
    await using gw = await startProxyTo(upstream, { plugins }, { plugins: [passing] });
    const [response] = await once(request(gw.url).end(), 'response');
    await expect.poll(() => written).toBeLessThan(100);
    expect(await sizeOf(response)).toBe(written * MB);
  },
);

test('an upstream that does not read holds the client back, and then gets everything', async () => {
  let incoming;
  await using upstream = await startHttp((request) => (incoming = request));
  await using gw = await startProxyTo(upstream);
  const outgoing = request(gw.url, { method: 'POST' }).on('error', () => {});
  const written = await writeUntilBlocked(outgoing);
  outgoing.end();
  expect(written).toBeLessThan(100);
  expect(await sizeOf(incoming)).toBe(written * MB);
});

test('concurrent bodies of every size come back intact, each to its own client', async () => {
  await using upstream = await startHttp((incoming, response) => incoming.pipe(response));
  await using gw = await startProxyTo(upstream);
  const bodies = [1, 100, 5000, 8191, 8192, 16_385, 65_536, 65_537, MB, 5 * MB].flatMap((size) =>
    [1, 2, 3, 4].map(() => randomBytes(size)),
  );
  const echoed = await Promise.all(
    bodies.map(async (body, index) => {
      const headers = index % 2 ? { 'transfer-encoding': 'chunked' } : {};
      const [response] = await once(request(gw.url, { method: 'POST', headers }).end(body), 'response');
      return digest(Buffer.concat(await response.toArray()));
    }),
  );
  expect(echoed).toEqual(bodies.map(digest));
});

test('each event of a stream goes out before the next exists', async () => {
  let stream;
  await using upstream = await startHttp((_request, response) => {
    stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.flushHeaders();
  });
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(GET);
  await client.until('text/event-stream');
  for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
    stream.write(event);
    expect(await client.until(event)).toContain(event);
  }
});

test.each([
  ['closes before any response', '', 'destroy'],
  ['resets before any response', '', 'resetAndDestroy'],
  ['closes during a silent stream', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n', 'destroy'],
])('when a client %s, the upstream is released', async (_name, response, leave) => {
  let asked = false;
  await using upstream = await startScripted((connection) => {
    asked = true;
    connection.write(response);
  });
  await using gw = await startProxyTo(upstream);
  const client = await dial(gw.url);
  client.write(GET);
  await expect.poll(() => asked).toBe(true);
  if (response) await client.until('\r\n\r\n');
  client.socket[leave]();
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test('an answer that comes before the upload is over reaches the client', async () => {
  await using upstream = await startScripted((connection) =>
    connection.write('HTTP/1.1 413 Too Big\r\nContent-Length: 2\r\n\r\nno'),
  );
  await using gw = await startProxyTo(upstream);
  const { status, text } = await gw.request('/', { method: 'POST', body: Buffer.alloc(20 * MB) });
  expect([status, text]).toEqual([413, 'no']);
  await expect.poll(() => upstream.sockets.size).toBe(0);
});

test('an upstream that refuses an upload and closes is still heard', async () => {
  await using upstream = await startScripted(({ socket }) => {
    socket.pause().write('HTTP/1.1 413 Too Big\r\nContent-Length: 2\r\n\r\nno', () => socket.resetAndDestroy());
  });
  await using gw = await startProxyTo(upstream);
  const uploads = Array(8).fill({ method: 'POST', body: Buffer.alloc(4 * MB) });
  expect(await gw.statuses('/', uploads)).toEqual(Array(8).fill(413));
});

test('a body that a rule has read is sent on at the pace of the upstream', async () => {
  await using upstream = await startHttp(async (incoming, response) => {
    let size = 0;
    for await (const { length } of incoming) {
      size += length;
      await sleep(3);
    }
    response.end(String(size));
  });
  await using gw = await startProxyTo(upstream, { vars: [['post_arg_a', '==', null]], timeout: { send: 1 } });
  expect((await gw.request('/', { method: 'POST', body: Buffer.alloc(40 * MB) })).text).toBe(String(40 * MB));
});
