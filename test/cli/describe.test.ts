import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startApisix } from '../support/apisix.ts';
import { cliFor } from '../support/cli.ts';
import { keyed, startGateway } from '../support/gateway.ts';

const QUOTA = { count: 100, time_window: 60, redis_password: 's3cret' };
const RULES = {
  'upstreams/web': { nodes: { '127.0.0.1:1': 2 } },
  'services/shop': { upstream_id: 'web', plugins: { 'key-auth': {}, 'limit-count': QUOTA } },
  'global_rules/1': { plugins: { csrf: { key: 's3cret' } } },
  'routes/1': { name: 'pay\x1b[2J', uri: '/pay', service_id: 'shop', plugins: { 'limit-count': QUOTA } },
  'consumers/ada': keyed('s3cret-key'),
};

test('describe shows an object with its links and its effective plugins, and masks its secrets', async () => {
  await using gateway = await startGateway();
  for (const [key, value] of Object.entries(RULES)) await gateway.admin.put(`/${key}`, value);
  const gw = cliFor(gateway);
  const [route, upstream, consumer, shown] = await Promise.all([
    gw('route describe 1'),
    gw('upstream describe web -o yaml'),
    gw('consumer describe ada -o json'),
    gw('consumer describe ada --show-secrets'),
  ]);
  expect(route.stdout).toMatch(/^Route 1\n/);
  expect(route.stdout).toMatch(/^Uses +service shop$/m);
  expect(route.stdout).toMatch(
    /^Plugins +key-auth +from service shop\n +csrf +from global rule 1: \{"key":"\*+".*\n +limit-count +set here, overriding service shop\n/m,
  );
  expect(route.stdout).toMatch(
    /^Upstream +roundrobin over http, from upstream web, no health check\n +127.0.0.1:1 +weight 2/m,
  );
  expect(route.stdout).not.toContain('\x1b');
  expect(route.stdout + consumer.stdout).not.toContain('s3cret');
  expect(shown.stdout).toContain('s3cret-key');
  expect(parse(upstream.stdout)).toMatchObject({ uses: [], used_by: [{ kind: 'service', id: 'shop' }] });
});

test('on an APISIX, describe shows the parts that exist, and names the others', async () => {
  await using apisix = await startApisix();
  for (const [key, value] of Object.entries(RULES)) apisix.put(key, value);
  expect(JSON.parse((await cliFor(apisix)('route describe 1 -o json')).stdout)).toMatchObject({
    plugins: [
      { name: 'csrf', settings: { key: '********' } },
      { name: 'key-auth' },
      { name: 'limit-count', overrides: ['services/shop'] },
    ],
    upstream: { source: 'upstreams/web' },
    unavailable: { traffic: 'only gw offers this', findings: 'only gw offers this' },
  });
});
