import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test('no spelling gets past a rule', async () => {
  await using upstream = await startEcho();
  const conf = { block_rules: ['^/internal/', 'drop table', '%00'], case_insensitive: true, rejected_msg: 'no' };
  await using gw = await startProxyTo(upstream, { plugins: { 'uri-blocker': conf } });
  for (const path of [
    '/Internal/a',
    '//internal/a',
    '/a/../%69nternal/',
    '/?q=drop+table',
    '/?q=%64rop%20table',
    '/?q=%00',
  ]) {
    expect([path, await gw.request(path)]).toMatchObject([path, { status: 403, json: { error_msg: 'no' } }]);
  }
  expect((await gw.request('/a/internal/?q=drop')).status).toBe(200);
});
