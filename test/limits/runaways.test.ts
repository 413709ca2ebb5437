// The limits that a watchdog thread keeps, by a clock that no test can move. A busy machine only makes a match
// slower, so the side below is shown in two ways: one that ends passes, and one that runs away is never cut early.
import { expect, test } from 'vitest';
import { posting } from '../support/limits.ts';
import { lua, startLua } from '../support/lua.ts';

const inLua = (match) => ({
  'serverless-pre-function': lua(`ngx.req.read_body() local body = ngx.req.get_body_data() ${match}`),
});
const ROUTES = {
  vars: { vars: [['request_body', '~~', '^"(a+)+"']] },
  'ngx.re': { plugins: inLua(`ngx.re.find(body, '^"(a+)+"')`) },
  'string.find': { plugins: inLua(`body:find('^"${'a*'.repeat(30)}"')`) },
  'a schema': { plugins: { 'request-validation': { body_schema: { type: 'string', pattern: '^(a+)+$' } } } },
};

test.each([
  ['vars', 100, 50],
  ['vars', 1e6, 200],
  ['ngx.re', 100, 100],
  ['ngx.re', 1e6, 200],
  ['string.find', 100, 100],
  ['string.find', 1e6, 200],
  ['a schema', 100, 250],
  ['a schema', 1e6, 750],
])('a pattern in %s, on %i bytes, has %i ms', async (where, size, limitMs) => {
  const gw = await startLua();
  await gw.route('/', undefined, undefined, ROUTES[where]);
  const statusFor = async (end) =>
    (await gw.request('/', posting('application/json', `"${'a'.repeat(60)}${end}"`.padEnd(size)))).status;
  // Even this one may meet the limit, if the machine pauses.
  await expect.poll(() => statusFor('')).toBe(200);
  const start = performance.now();
  expect(await statusFor('!')).toBe(500);
  expect(performance.now() - start).toBeGreaterThan(limitMs - 1);
  expect(gw.log()).toContain(`ran for more than ${limitMs} ms`);
});
