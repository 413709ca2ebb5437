// Bodies that are too large, or too slow, for the event loop. A thread must give the answers that the loop would.
import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, onTestFinished, test } from 'vitest';
import { byteBudget } from '../../../gateway/base/overload/byte-budget.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { FORM, MIB, numbered } from '../../support/limits.ts';
import { startHttp } from '../../support/upstreams.ts';

let upstream;
let gw;
beforeEach(async () => {
  upstream = await startHttp(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    response.end(`${body.length} bytes, to ${body.toString('latin1', Math.max(0, body.length - 20))}`);
  });
  gw = await startProxyTo(upstream);
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

const use = (route) => gw.admin.put('/routes/2', { uri: '/in', upstream: upstream.config, ...route });
const validating = (body_schema) => use({ plugins: { 'request-validation': { body_schema } } });
const send = (body, type = 'application/json', more = {}) =>
  gw.request('/in', { method: 'POST', body, headers: { 'content-type': type, ...more } });
const sendPacked = (packed) => send(packed, undefined, { 'content-encoding': 'gzip' });
const answer = async (sending) => {
  const { status, text } = await sending;
  return `${status} ${text}`;
};
const empties = (count, last = '{}') => `[${'{},'.repeat(count)}${last}]`;

/** Runs `work`, and gives how much the heap of the event loop's thread grew meanwhile. */
async function heapGrowth(work) {
  const before = process.memoryUsage().heapUsed;
  let most = before;
  const timer = setInterval(() => {
    most = Math.max(most, process.memoryUsage().heapUsed);
  }, 5);
  await work();
  clearInterval(timer);
  return most - before;
}

const item = { type: 'object', properties: { kind: { enum: ['tea'] } } };
const content = { 'application/json': { schema: { items: item } } };
const spec = JSON.stringify({ openapi: '3.1.0', paths: { '/in': { post: { requestBody: { content } } } } });
const abort = { 'fault-injection': { abort: { http_status: 403 } } };

test.each([
  [
    'request-validation',
    { plugins: { 'request-validation': { body_schema: { items: item } } } },
    /^400 .*item 2000001/,
  ],
  ['oas-validator', { plugins: { 'oas-validator': { spec, verbose_errors: true } } }, /^400 .*item 2000001/],
  ['post_arg', { vars: [['post_arg.*.kind', 'has', 'gun']], plugins: abort }, /^403/],
])('%s reads millions of objects to the last, and not on the event loop', async (_, route, refusal) => {
  await use(route);
  const [good, bad] = ['tea', 'gun'].map((kind) => gzipSync(empties(2e6, `{"kind":"${kind}"}`)));
  expect(await answer(sendPacked(good))).toMatch(/^200/);
  const growth = await heapGrowth(async () => expect(await answer(sendPacked(bad))).toMatch(refusal));
  expect(growth).toBeLessThan(40 * MIB);
});

test.each([
  ['request-validation', { plugins: { 'request-validation': { body_schema: { type: 'object' } } } }],
  ['post_arg', { vars: [['post_arg.a', '==', '1']] }],
])('%s counts what it unpacks, and refuses what there is no room for', async (_, route) => {
  await use(route);
  const packed = gzipSync(`{"a":1,"b":${empties(2e6)}}`);
  const { limit } = byteBudget;
  byteBudget.limit = 16 * MIB;
  onTestFinished(() => {
    byteBudget.limit = limit;
  });
  const answers = await Promise.all(numbered(12, () => sendPacked(packed)));
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 503]));
  expect(answers.find(({ status }) => status === 503).headers['retry-after']).toBeDefined();
  expect((await sendPacked(packed)).status).toBe(200);
  await expect.poll(() => byteBudget.held).toBe(0);
});

test('the upstream gets a large body as it was validated', async () => {
  await validating({ required: ['k0', 'last'], properties: { k7: { const: 'late' } } });
  const members = numbered(300_000, (index) => `"k${index}":0`).join();
  const kept = `{${members.replace('"k7":0,', '')},"k\\u0037":"late","last":1}`;
  expect(await answer(send(`\ufeff{${members},"k\\u0037":"late","last":1}`))).toBe(
    `200 ${kept.length} bytes, to ${kept.slice(-20)}`,
  );
  expect(await answer(send(`{${members}}`))).toBe('400 property "last" is required');
  expect(await answer(send(`k0=1&last=${';'.repeat(MIB)}`, FORM))).toMatch(`200 ${10 + 3 * MIB} bytes`);

  await validating({ uniqueItems: true });
  const numbers = numbered(500_000, (index) => index);
  expect((await send(JSON.stringify(numbers))).status).toBe(200);
  expect(await answer(send(JSON.stringify([...numbers, 7])))).toBe('400 expected unique items');
});

test('a small body with a costly schema gets its verdict, while other requests are answered', async () => {
  await validating({ items: { anyOf: [...numbered(1500, (index) => ({ const: index })), { const: -1 }] } });
  const list = numbered(3000, () => -1);
  let others = 0;
  let verdict;
  const sending = answer(send(JSON.stringify([...list, 'x']))).then((text) => (verdict = text));
  for (; !verdict; others++) await gw.request('/');
  expect(await sending).toBe('400 failed to validate item 3001: must match a schema in anyOf');
  expect(others).toBeGreaterThan(10);
});

test('conditions see all of a large value', async () => {
  const long = 'x'.repeat(2000);
  for (const [term, hit, miss] of [
    [['post_arg.a', '~~', 'needle$'], `${'x'.repeat(4 * MIB)}needle`, 'x'.repeat(4 * MIB)],
    [
      ['post_arg.a[?@.n > 1].n', 'has', 2],
      [...numbered(30_000, () => ({ n: 1 })), { n: 2 }],
      numbered(30_000, () => ({ n: 1 })),
    ],
    [['post_arg..n', 'has', 2], { pad: long.repeat(100), b: [{ n: 2 }] }, { pad: long.repeat(100), n: 1 }],
    [['post_arg.a', '==', long], long, `${long}y`],
    [['post_arg.a', 'has', 49_999], numbered(50_000, (index) => index), numbered(49_999, (index) => index)],
  ]) {
    await use({ vars: [term], plugins: abort });
    const statuses = [hit, miss].map(async (a) => (await send(JSON.stringify({ a }))).status);
    expect(await Promise.all(statuses)).toEqual([403, 200]);
  }
});
