// What brotli shares with gzip is tested here too.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { gzip } from '../../../gateway/plugins/transform/compression/gzip.ts';
import { openPacked } from '../../support/compression.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { exchangeBytes } from '../../support/http.ts';
import { startHttp } from '../../support/upstreams.ts';

const PAGE = 'zoë was here. '.repeat(100);
const BOTH = { gzip: { types: '*' }, brotli: { types: '*' } };

/** The query says what to answer: `status`, `body`, and any headers. */
const startPages = () =>
  startHttp((request, response) => {
    const { status = 200, body = PAGE, ...headers } = Object.fromEntries(new URLSearchParams(request.url.slice(2)));
    const bytes = headers['content-encoding'] ? gzipSync(body) : Buffer.from(body);
    const standard = { 'content-type': 'Text/HTML; charset=utf-8', 'content-length': bytes.length, etag: '"1"' };
    response.writeHead(Number(status), { ...standard, 'accept-ranges': 'bytes', ...headers }).end(bytes);
  });

test('compresses what it should, and keeps the headers true', async () => {
  await using upstream = await startPages();
  await using gw = await startProxyTo(upstream, { plugins: { gzip: gzip.example } });
  const packed = await openPacked(gw, '/?vary=Origin', 'gzip');
  expect(packed.headers).toMatchObject({ 'content-encoding': 'gzip', etag: 'W/"1"', vary: 'Origin, Accept-Encoding' });
  expect(packed.headers).not.toHaveProperty('accept-ranges');
  expect(await packed.text()).toBe(PAGE);

  const accepting = { headers: { 'accept-encoding': 'gzip' } };
  const head = await gw.request('/', { method: 'HEAD', ...accepting });
  expect(head).toMatchObject({ text: '', headers: { 'content-encoding': 'gzip', etag: 'W/"1"' } });
  expect(head.headers).not.toHaveProperty('content-length');
  expect(await gw.request('/')).toMatchObject({ text: PAGE, headers: { etag: '"1"', vary: 'Accept-Encoding' } });
  expect(await exchangeBytes(gw.url, 'GET / HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n')).toContain('was here');

  for (const query of [
    'content-type=image/png',
    'body=short',
    'status=206',
    'status=204',
    'cache-control=no-transform',
  ]) {
    const { headers } = await gw.request(`/?${query}`, accepting);
    expect([query, headers['content-encoding'], headers.etag]).toEqual([query, undefined, '"1"']);
  }
  const encoded = await openPacked(gw, '/?content-encoding=gzip', 'gzip');
  expect([encoded.headers.etag, await encoded.text()]).toEqual(['"1"', PAGE]);

  for (const etag of ['W/"1"', '"1"']) {
    const { headers } = await openPacked(gw, '/?status=304', 'gzip', { headers: { 'if-none-match': etag } });
    expect([headers.etag, headers.vary, headers['content-encoding']]).toEqual([etag, 'Accept-Encoding', undefined]);
  }
});

test('q-values choose the coding, and other plugins see the plain body', async () => {
  await using upstream = await startPages();
  await using gw = await startProxyTo(upstream, { plugins: BOTH });
  for (const [accepted, coding] of [
    ['gzip, deflate, br', 'br'],
    ['br;q=0.5, GZIP ; Q=0.8', 'gzip'],
    ['br;q=0, *', 'gzip'],
    ['x-gzip', 'gzip'],
    ['gzip;q=0.000', undefined],
    ['gzip;q=0.5, identity', undefined],
    ['gzip;q=high, zstd', undefined],
  ]) {
    const response = await openPacked(gw, '/', accepted);
    expect([accepted, response.headers['content-encoding'], await response.text()]).toEqual([accepted, coding, PAGE]);
  }

  await gw.admin.put('/global_rules/1', { plugins: { gzip: { buffers: { number: 1, size: 1 } } } });
  for (const [plugins, text] of [
    [{ 'response-rewrite': { filters: [{ regex: 'x', replace: 'y' }] }, echo: { after_body: '!' } }, 'y!'],
    [{ 'response-rewrite': { body: PAGE }, gzip: {} }, PAGE],
  ]) {
    await gw.admin.patch('/routes/1/plugins', plugins);
    const response = await openPacked(gw, '/?body=x', 'gzip');
    expect([response.headers['content-encoding'], await response.text()]).toEqual(['gzip', text]);
  }
});

test.each(['gzip', 'br'])('%s holds no event back, and follows either side out', async (coding) => {
  let source;
  await using upstream = await startHttp((_, response) => {
    source = response.writeHead(200, { 'content-type': 'text/event-stream' });
    source.flushHeaders();
  });
  await using gw = await startProxyTo(upstream, { plugins: BOTH });
  const events = await openPacked(gw, '/', coding);
  expect(events.headers['content-encoding']).toBe(coding);
  for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
    source.write(event);
    expect(String(await once(events.body, 'data'))).toBe(event);
  }
  source.destroy();
  await expect(events.text()).rejects.toThrow('aborted');

  (await openPacked(gw, '/', coding)).response.socket.resetAndDestroy();
  await once(source, 'close');
});

test('a client that does not read holds the upstream up', async () => {
  const noise = randomBytes(256 * 1024);
  const progress = { sent: 0, stop: false };
  await using upstream = await startHttp(async (_, response) => {
    while (!progress.stop && progress.sent < 400) {
      progress.sent++;
      if (!response.write(noise)) await once(response, 'drain');
    }
    response.end();
  });
  await using gw = await startProxyTo(upstream, { plugins: BOTH });
  const download = await openPacked(gw, '/', 'gzip');
  const readings = [0];
  await vi.waitUntil(() => readings.push(progress.sent) && readings.at(-2) === progress.sent, {
    interval: 100,
    timeout: 15_000,
  });
  expect(progress.sent).toBeLessThan(200);
  progress.stop = true;
  const bytes = Buffer.concat(await download.body.toArray());
  expect(bytes.equals(Buffer.concat(Array(progress.sent).fill(noise)))).toBe(true);
});
