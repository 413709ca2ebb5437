import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { adminClient } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress } from '../../support/upstreams.ts';

const upstream = { nodes: { '127.0.0.9:1': 1 } };
const route = (id, more = {}) => ({ id, uri: '/a', upstream, ...more });
const sign = (plugins, more) =>
  route(1, { uri: '/apisix/plugin/jwt/*', plugins: { 'public-api': {}, ...plugins }, ...more });
const restricted = { 'consumer-restriction': { whitelist: ['ada'] } };

async function findingsOf({ admin }) {
  const { findings } = (await admin.gw('/doctor')).json;
  for (const { fix } of findings) expect(fix).toMatch(/^[A-Z].+\.$/);
  return findings.map(({ code, subject = '' }) => `${code} ${subject}`.trim());
}

test.each([
  ['duplicates', { routes: [route(1), route(2)] }, ['unreachable-route routes/2']],
  [
    'a wider route ahead',
    {
      routes: [
        route(1, { methods: ['GET', 'PUT'], uri: undefined, uris: ['/a', '/b'] }),
        route(2, { methods: ['GET'], vars: [['arg_a', '==', 1]] }),
      ],
    },
    ['unreachable-route routes/2'],
  ],
  [
    'a narrower route ahead',
    {
      routes: [
        route(1, { methods: ['GET'] }),
        route(2, { remote_addr: '10.0.0.1' }),
        route(3, { vars: [['arg_a', '==', 1]] }),
        route(4),
        route(5, { uri: '/*', priority: 9 }),
      ],
    },
    [],
  ],
  ['a route that keeps one path', { routes: [route(1), route(2, { uri: undefined, uris: ['/a', '/b'] })] }, []],
  [
    'a pattern that cannot match',
    { routes: [route(1, { uri: 'a' }), route(2, { host: 'a:80' })] },
    ['unreachable-route routes/1', 'unreachable-route routes/2'],
  ],
  [
    'vars that contradict',
    {
      routes: [
        route(1, {
          vars: [
            ['arg_a', '==', '1'],
            ['arg_a', '==', '2'],
          ],
        }),
      ],
    },
    ['unreachable-route routes/1'],
  ],
  [
    'lost references',
    {
      routes: [
        route(1, { upstream_id: 'u' }),
        route(2, { uri: '/b', plugins: { 'key-auth': { anonymous_consumer: 'c' } } }),
      ],
    },
    ['dangling-reference routes/1', 'dangling-reference routes/2'],
  ],
  [
    'two routes that share its methods',
    { routes: [route(1, { methods: ['GET'] }), route(2, { methods: ['PUT'] }), route(3, { methods: ['GET', 'PUT'] })] },
    ['unreachable-route routes/3'],
  ],
  ['no nodes', { upstreams: [{ id: 1, nodes: {} }] }, ['no-upstream upstreams/1']],
  ['a missing plugin', { routes: [route(1, { plugins: { nope: {} } })] }, ['invalid-object routes/1']],
  [
    'no upstream',
    {
      routes: [
        { id: 1, uri: '/a', plugins: { cors: {} } },
        { id: 2, uri: '/b', plugins: { mocking: { response_example: '' } } },
      ],
    },
    ['no-upstream routes/1'],
  ],
  [
    'disabled authentication',
    {
      services: [{ id: 1, plugins: { 'key-auth': { _meta: { disable: true } }, cors: { _meta: { disable: true } } } }],
    },
    ['disabled-authentication services/1'],
  ],
  [
    'a restriction alone',
    { routes: [route(1, { plugins: restricted })] },
    ['restriction-without-authentication routes/1'],
  ],
  [
    'a restriction after global authentication',
    { routes: [route(1, { plugins: restricted })], global_rules: [{ id: 1, plugins: { 'key-auth': {} } }] },
    [],
  ],
  [
    'a global restriction, for the route that lacks authentication',
    {
      routes: [route(1, { plugins: { 'key-auth': {} } }), route(2, { uri: '/2' })],
      global_rules: [{ id: 1, plugins: restricted }],
    },
    ['restriction-without-authentication routes/2'],
  ],
  ['an open token endpoint', { routes: [sign({})] }, ['open-token-endpoint routes/1']],
  [
    'one under another name',
    { routes: [sign({ 'public-api': { uri: '/apisix/plugin/jwt/sign' } }, { uri: '/in' })] },
    ['open-token-endpoint routes/1'],
  ],
  ['a guarded one', { routes: [sign({ 'basic-auth': {} })] }, []],
])('%s', async (_name, rules, expected) => {
  await using gw = await startGateway({ rules: tempFile('apisix.json', JSON.stringify(rules)) });
  expect(await findingsOf(gw)).toEqual(expected);
});

test('a well-known or missing admin key', async () => {
  const key = 'edd1c9f034335f136f87ad84b625c8f1';
  await using known = await startGateway({ adminKey: key });
  await using open = await startGateway({
    adminKey: undefined,
    config: { deployment: { admin: { admin_key_required: false } } },
  });
  expect([await findingsOf({ admin: adminClient(known.adminUrl, key) }), await findingsOf(open)]).toEqual([
    ['well-known-admin-key'],
    ['no-admin-key'],
  ]);
});

test('an unhealthy node', async () => {
  await using gw = await startGateway();
  const checks = { active: { type: 'tcp', unhealthy: { tcp_failures: 1 } } };
  await gw.admin.put('/upstreams/u', { nodes: { [await closedAddress()]: 1 }, checks });
  await expect.poll(() => findingsOf(gw), { timeout: 5000 }).toEqual(['unhealthy-node upstreams/u']);
});

test.skipIf(lacks('openssl'))('a certificate near its end', async () => {
  await using gw = await startGateway();
  for (const days of [29, 32]) {
    const { cert, key } = certificate('a.example', undefined, days);
    await gw.admin.put(`/ssls/${days}`, { cert, key, snis: [`d${days}.example`] });
  }
  expect(await findingsOf(gw)).toEqual(['certificate-expiry ssls/29']);
});
