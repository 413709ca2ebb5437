import { expect, test } from 'vitest';
import { refererRestriction } from '../../../gateway/plugins/security/referer-restriction.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

// The statuses with the example's whitelist, which admits a missing referer, and with a blacklist, which does not.
const REFERERS = [
  ['https://example.com/page', 200, 200],
  ['HTTP://A.b.Example.COM.:8443/', 200, 403],
  ['https://notexample.com/', 403, 200],
  ['https://www.example.com@other.test/www.example.com', 403, 200],
  ['https://other.test/?www.example.com', 403, 200],
  [['https://www.example.com/', 'https://other.test/'], 403, 403],
  ['www.example.com', 200, 403],
  [undefined, 200, 403],
];

test("admits and refuses by the Referer's host", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'referer-restriction': refererRestriction.example } });
  const requests = REFERERS.map(([referer]) => ({ headers: referer ? { referer } : {} }));
  expect(await gw.statuses('/', requests)).toEqual(REFERERS.map((row) => row[1]));

  const conf = { blacklist: ['*.EXAMPLE.com', 'other.test:80'], message: 'No hotlinking' };
  const { json } = await gw.admin.patch('/routes/1/plugins', { 'referer-restriction': conf });
  expect(JSON.stringify(json.warnings)).toMatch(/blacklist\[1\].*leave out the port/);
  expect(await gw.statuses('/', requests)).toEqual(REFERERS.map((row) => row[2]));
  expect((await gw.request('/')).json).toEqual({ message: 'No hotlinking' });
});
