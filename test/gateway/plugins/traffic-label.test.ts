import { expect, test } from 'vitest';
import { trafficLabel } from '../../../gateway/plugins/traffic/traffic-label.ts';
import { answerers, startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test('labels by condition and by weight, for traffic-split to act on, and explain takes no turn', async () => {
  await using stable = await startEcho('s');
  await using next = await startEcho('n');
  const split = {
    rules: [{ match: [{ vars: [['http_x_release', '==', 'next']] }], weighted_upstreams: [{ upstream: next.config }] }],
  };
  await using gw = await startProxyTo(stable, {
    plugins: { 'traffic-label': trafficLabel.example, 'traffic-split': split },
  });
  expect(await answerers(gw, 2, '/?preview=on')).toBe('nn');
  expect(await answerers(gw, 4)).toBe('ssss');
  const explain = async (url) => (await gw.admin.gw('/explain', { method: 'GET', url })).text;
  expect(await explain('/')).toContain('traffic-label has 2 actions');
  expect(await explain('/?preview=on')).not.toContain('whose turn');
  expect(await answerers(gw, 6)).toBe('nsssss');
});

test("replaces the client's header, with variables and numbers", async () => {
  await using upstream = await startEcho();
  const rules = [{ actions: [{ set_headers: { 'X-From': '$remote_addr', 'X-Id': 7, 'X-Tier': '$arg_tier' } }] }];
  await using gw = await startProxyTo(upstream, { plugins: { 'traffic-label': { rules } } });
  const { headers } = (await gw.request('/', { headers: { 'x-id': ['1', '2'], 'x-tier': 'gold' } })).json;
  expect([headers['x-from'], headers['x-id'], headers['x-tier']]).toEqual(['127.0.0.1', '7', undefined]);

  const misspelt = { rules: [{ actions: [{ add_headers: { a: 'b' } }] }] };
  expect((await gw.admin.patch('/routes/1/plugins', { 'traffic-label': misspelt })).json.error_msg).toContain(
    'add_headers',
  );
});
