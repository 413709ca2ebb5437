// The budget belongs to the process, so these need one of their own.
import { expect, onTestFinished, test } from 'vitest';
import { metric, unfinishedUpload, untilHeld } from '../../support/budget.ts';
import { startGateway } from '../../support/gateway.ts';
import { KIB, MIB } from '../../support/limits.ts';
import { startHttp } from '../../support/upstreams.ts';

const BUFFERING = { 'proxy-control': { request_buffering: true } };
const post = (size, headers = {}) => ({ method: 'POST', body: Buffer.alloc(size), headers });

/** A budget of 4 MiB. The upstream answers with as many bytes as the query says. */
async function start() {
  const upstream = await startHttp((request, response) =>
    request.resume().on('end', () => {
      response.setHeader('content-type', 'text/html').end(Buffer.alloc(Number(request.url.split('?')[1] ?? 2), 'x'));
    }),
  );
  const gw = await startGateway({ config: { gw: { max_buffered_size: '4m' } } });
  onTestFinished(() => Promise.all([gw.close(), upstream.close()]));
  const route = (uri, plugins) => gw.admin.put(`/routes${uri}`, { uri, plugins, upstream: upstream.config });
  await Promise.all([route('/held', BUFFERING), route('/streamed', {})]);
  return Object.assign(gw, { route, upstream });
}

async function withUploadOf(size) {
  const gw = await start();
  const upload = await unfinishedUpload(gw, '/held', size);
  await untilHeld(gw, size);
  return { gw, upload };
}

test('the budget is 256 MiB unless it is set', async () => {
  await using gw = await startGateway();
  expect(await metric(gw, 'buffered_bytes_limit')).toBe(256 * MIB);
});

test.each([
  ['declares its length', {}],
  ['is chunked', { 'transfer-encoding': 'chunked' }],
])('a body that %s and does not fit gets 503, until there is room', async (_, headers) => {
  const { gw, upload } = await withUploadOf(3 * MIB);
  expect((await gw.request('/held', post(MIB / 2, headers))).status).toBe(200);
  const refused = await gw.request('/held', post(MIB / 2 + 1, headers));
  expect([refused.status, refused.headers['retry-after']]).toEqual([503, '1']);
  upload.write(' ');
  await upload.until('HTTP/1.1 200');
  expect((await gw.request('/held', post(MIB, headers))).status).toBe(200);
  await untilHeld(gw, 0);
});

test('large bodies leave room for small ones, and for all that is only streamed', async () => {
  const { gw } = await withUploadOf(3.5 * MIB);
  expect(await gw.statuses('/held', [post(256 * KIB), post(256 * KIB + 1)])).toEqual([200, 503]);
  expect(await gw.statuses('/streamed', [{}, post(8 * MIB)])).toEqual([200, 200]);
});

test('a body that is alone may be larger than the budget, and the APIs answer meanwhile', async () => {
  const { gw, upload } = await withUploadOf(5 * MIB);
  expect(await gw.statuses('/held', [post(1)])).toEqual([503]);
  expect(await gw.statuses('/streamed', [{}, post(1)])).toEqual([200, 200]);
  expect((await gw.control('/status/ready')).status).toBe(200);
  await gw.route('/new', {});
  upload.write(' ');
  await upload.until('HTTP/1.1 200');
});

test('the metrics, the log and doctor tell of a refusal', async () => {
  const { gw } = await withUploadOf(3 * MIB);
  const findings = async () => (await gw.admin.gw('/doctor')).json.findings.filter(({ code }) => code === 'overload');
  expect(await findings()).toEqual([]);
  await gw.statuses('/held', [post(MIB), post(MIB)]);
  expect(await metric(gw, 'overload_refusals_total{reason="bytes"}')).toBe(2);
  expect(gw.log().match(/overloaded.*/g)).toEqual([expect.stringMatching(/reason=bytes .*budget of 4194304/)]);
  expect(await findings()).toMatchObject([{ problem: /^2 requests got 503/, fix: /gw\.max_buffered_size/ }]);
});

test('a client that leaves gives its bytes back', async () => {
  const { gw, upload } = await withUploadOf(MIB);
  upload.socket.destroy();
  await untilHeld(gw, 0);
});

test.each([
  ['response-rewrite', () => ({ filters: [{ regex: 'y', replace: 'z' }] })],
  ['azure-functions', (url) => ({ function_uri: url })],
  ['pipeline-request', (url) => ({ nodes: [{ url }] })],
])('a response that %s collects counts too', async (plugin, confFor) => {
  const { gw, upload } = await withUploadOf(3 * MIB);
  await gw.route('/collected', { [plugin]: confFor(`http://${gw.upstream.address}`) });
  expect((await gw.request(`/collected?${MIB}`)).status).toBe(503);
  upload.socket.destroy();
  await untilHeld(gw, 0);
  expect((await gw.request(`/collected?${MIB}`)).text.length).toBe(MIB);
  await untilHeld(gw, 0);
});

test("a batch's responses count too", async () => {
  const { gw, upload } = await withUploadOf(3 * MIB);
  await gw.route('/batch', { 'public-api': { uri: '/apisix/batch-requests' } });
  const batch = { method: 'POST', body: JSON.stringify({ pipeline: [{ path: `/streamed?${MIB}` }] }) };
  expect((await gw.request('/batch', batch)).status).toBe(503);
  upload.socket.destroy();
  await untilHeld(gw, 0);
  expect((await gw.request('/batch', batch)).json[0].body).toBe('x'.repeat(MIB));
});

test('without room for a compressor, a response goes as it is', async () => {
  const { gw, upload } = await withUploadOf(3.5 * MIB);
  await gw.route('/packed', { gzip: {} });
  const encoding = async () =>
    (await gw.request('/packed?100', { headers: { 'accept-encoding': 'gzip' } })).headers['content-encoding'];
  expect(await encoding()).toBeUndefined();
  upload.socket.destroy();
  await expect.poll(encoding).toBe('gzip');
});
