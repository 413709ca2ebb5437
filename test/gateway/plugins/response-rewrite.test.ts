import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startHttp } from '../../support/upstreams.ts';

const rewriting = (conf) => ({ plugins: { 'response-rewrite': conf } });
const answering = (body, headers = {}, status = 200) =>
  startHttp((_, response) => response.writeHead(status, headers).end(body));

test('replaces the status and the body, and drops what described the old body', async () => {
  await using upstream = await answering('old', { etag: '"1"', 'content-encoding': 'gzip', 'x-kept': 'yes' });
  await using gw = await startProxyTo(upstream, rewriting({ status_code: 418, body: 'né' }));
  const { status, text, headers } = await gw.request('/');
  expect([status, text, headers['content-length'], headers['x-kept']]).toEqual([418, 'né', undefined, 'yes']);
  expect([headers.etag, headers['content-encoding']]).toEqual([undefined, undefined]);
  await gw.request('/');
  expect(upstream.connections).toBe(1);
});

test('adds, removes and sets headers, with variables', async () => {
  await using upstream = await answering('', { 'x-a': '1', 'x-b': '1', 'x-c': '1' });
  const headers = { add: ['X-A: 2', 'X-A:http://$host'], remove: ['X-B'], set: { 'X-C': '$status' } };
  await using gw = await startProxyTo(upstream, rewriting({ headers }));
  const seen = (await gw.request('/')).headers;
  expect([seen['x-a'], seen['x-b'], seen['x-c']]).toEqual(['1, 2, http://127.0.0.1', undefined, '200']);
});

test("`vars` sees the status that came, and the gateway's own answers are rewritten too", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/global_rules/1', rewriting({ vars: [['status', '==', 404]], status_code: 200, body: 'home' }));
  await gw.admin.put('/routes/1', { uri: '/broken', plugins: {} });
  expect(await gw.request('/nowhere')).toMatchObject({ status: 200, text: 'home' });
  expect((await gw.request('/broken')).status).toBe(503);
});

test('a 304 that becomes a 200 promises no body', async () => {
  await using upstream = await answering('', { 'content-length': 100 }, 304);
  await using gw = await startProxyTo(upstream, rewriting({ status_code: 200 }));
  expect(await gw.request('/')).toMatchObject({ status: 200, text: '' });
});

test.each([
  { encoding: 'identity', pack: (text) => text },
  { encoding: 'gzip', pack: gzipSync },
  { encoding: 'deflate', pack: deflateSync },
  { encoding: 'deflate', pack: deflateRawSync },
  { encoding: 'br', pack: brotliCompressSync },
])('filters a body in $encoding, across its chunks', async ({ encoding, pack }) => {
  const padding = '-'.repeat(300_000);
  await using upstream = await answering(pack(`Café 1${padding}café 2 café 3`), { 'content-encoding': encoding });
  const filters = [
    { regex: 'CAFé (\\d)', replace: '$$${1}', options: 'i', scope: 'global' },
    { regex: '-+', replace: ' ' },
  ];
  await using gw = await startProxyTo(upstream, rewriting({ filters }));
  const { text, headers } = await gw.request('/');
  expect([text, headers['content-encoding']]).toEqual(['$1 $2 $3', undefined]);
  expect((await gw.request('/', { method: 'HEAD' })).status).toBe(200);
});

test('holds no more than max_resp_body_size, even of a body that unpacks to far more', async () => {
  await using upstream = await answering(gzipSync('a'.repeat(20_000_000)), { 'content-encoding': 'gzip' });
  const conf = { max_resp_body_size: 4, filters: [{ regex: 'a', replace: 'b' }] };
  await using gw = await startProxyTo(upstream, rewriting(conf));
  expect((await gw.request('/')).text).toBe('baaa');
  expect(gw.log()).toContain('cut a body off');
});

/** From the zstd program: a frame with a checksum, and one of unknown size. Each has 'Café 1', 300,000 dashes and 'café 2'. */
const ZSTD_FRAMES = [
  'KLUv/aTukwQAhAAAQENhZsOpIDEtAQD1/zngAgIAEC2FAABALWNhZsOpIDIBAOMTHQgBVEYZ3g==',
  'KLUv/QBYhAAAQENhZsOpIDEtAQD1/zngAgIAEC2FAABALWNhZsOpIDIBAOMTHQgB',
].map((text) => Buffer.from(text, 'base64'));

async function filteredZstd(body, conf = {}) {
  await using upstream = await answering(body, { 'content-encoding': 'zstd' });
  const filters = [{ regex: '-+', replace: ' ', scope: 'global' }];
  await using gw = await startProxyTo(upstream, rewriting({ filters, ...conf }));
  const { status, headers, text } = await gw.request('/');
  return { status, headers, text, log: gw.log() };
}

test('filters a body in zstd, of any number of frames', async () => {
  const skippable = Buffer.from('502a4d1802000000ffff', 'hex');
  const { text, headers } = await filteredZstd(Buffer.concat([ZSTD_FRAMES[0], skippable, ZSTD_FRAMES[1]]));
  expect([text, headers['content-encoding']]).toEqual(['Café 1 café 2Café 1 café 2', undefined]);
  expect(await filteredZstd('')).toMatchObject({ status: 200, text: '' });
});

test('zstd is unpacked no further than max_resp_body_size', async () => {
  // Each block is 128 KiB of the letter a: 12 GiB in all.
  const bomb = Buffer.from(`28b52ffd0058${'02001061'.repeat(100_000)}`, 'hex');
  expect((await filteredZstd(bomb, { max_resp_body_size: 4 })).text).toBe('aaaa');
});

test.each([
  ['not valid zstd', Buffer.from('plain text')],
  ['ends too soon', ZSTD_FRAMES[0].subarray(0, -6)],
  ['window of over 8 MiB', Buffer.from('28b52ffd00a009000061', 'hex')],
])('a zstd body gives 500, and the log says "%s"', async (cause, body) => {
  expect(await filteredZstd(body)).toMatchObject({ status: 500, log: expect.stringContaining(cause) });
});

test.each([
  ['compress', 'a packed body', 'compress'],
  ['deflate', 'b packed body', undefined],
])('a body that only claims to be in %s stays usable', async (encoding, text, left) => {
  await using upstream = await answering('f a packed body', { 'content-encoding': encoding });
  await using gw = await startProxyTo(upstream, rewriting({ filters: [{ regex: 'a', replace: 'b' }] }));
  const response = await gw.request('/');
  expect([response.text, response.headers['content-encoding']]).toEqual([`f ${text}`, left]);
});

test('a body that cannot be unpacked gives 500, and one that breaks off gives 502', async () => {
  await using upstream = await startHttp((request, response) => {
    if (request.url === '/damaged') response.writeHead(200, { 'content-encoding': 'gzip' }).end('not gzip');
    else response.write('half', () => response.destroy());
  });
  await using gw = await startProxyTo(upstream, rewriting({ filters: [{ regex: 'a', replace: 'b' }] }));
  expect([(await gw.request('/damaged')).status, (await gw.request('/cut')).status]).toEqual([500, 502]);
  expect(gw.log()).toContain('plugin=response-rewrite');
});

test.each([
  [{ body: 'a', filters: [{ regex: 'a', replace: 'b' }] }, 'together with `body`'],
  [{ body: 'a', body_base64: true }, 'must be Base64'],
  [{ filters: [{ regex: '(', replace: '' }] }, 'never closed'],
  [{ filters: [{ regex: 'a', replace: '5$' }] }, 'write $$'],
  [{ filters: [{ regex: 'a', replace: '', options: 'q' }] }, 'option q'],
  [{ headers: { add: ['no colon'] } }, 'X-Zone: eu'],
])('refuses %j', async (conf, cause) => {
  await using gw = await startGateway();
  const { status, json } = await gw.admin.tryPut('/routes/1', { uri: '/', ...rewriting(conf) });
  expect([status, json.error_msg]).toEqual([400, expect.stringContaining(cause)]);
});
