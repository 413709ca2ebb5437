import { expect, test } from 'vitest';
import { selfSigned } from '../../support/certificates.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

async function names(gw, count) {
  let seen = '';
  while (seen.length < count) seen += (await gw.request('/')).json.name;
  return seen;
}

test('round robin is smooth, follows the weights, and skips weight 0', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  await using c = await startEcho('c');
  await using gw = await startProxyTo({ config: { nodes: { [a.address]: 3, [b.address]: 1, [c.address]: 0 } } });
  expect(await names(gw, 8)).toBe('aabaaaba');
});

test('a node of lower priority serves only when the others fail', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const node = ({ port }, priority) => ({ host: '127.0.0.1', port, weight: 1, priority });
  await using gw = await startProxyTo({ config: { nodes: [node(b, -1), node(a, 0)] } });
  expect(await names(gw, 3)).toBe('aaa');
  await a.close();
  expect(await names(gw, 2)).toBe('bb');
});

test.each([
  [{}, 'Client.example:81'],
  [{ pass_host: 'node' }, 'httpbin'],
  [{ pass_host: 'rewrite', upstream_host: 'inner.example' }, 'inner.example'],
])('through an alias, %j sends the Host %s', async (settings, host) => {
  await using upstream = await startEcho();
  const aliases = new Map([['httpbin:80', { host: '127.0.0.1', port: upstream.port }]]);
  await using gw = await startProxyTo({ config: { nodes: { httpbin: 1 }, ...settings } }, {}, { aliases });
  expect((await gw.request('/', { headers: { host: 'Client.example:81' } })).json.headers.host).toBe(host);
});

const CLAIMED = {
  host: 'Shop.example:81',
  'x-forwarded-for': '192.0.2.1',
  'x-forwarded-proto': 'https',
  x_forwarded_host: 'forged.example',
  forwarded: 'for=192.0.2.1',
  'x-real-ip': '192.0.2.1',
};

test.each([
  { trusted: [], chain: '192.0.2.1, 127.0.0.1', believed: false },
  { trusted: ['127.0.0.0/8'], chain: '192.0.2.1, 127.0.0.1', believed: true },
  { trusted: ['192.0.2.9'], chain: '127.0.0.1', believed: false },
])('forwarding headers with trusted_addresses $trusted', async ({ trusted, chain, believed }) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { config: { apisix: { trusted_addresses: trusted } } });
  expect((await gw.request('/', { headers: CLAIMED })).json.headers).toEqual({
    ...(believed ? CLAIMED : { host: CLAIMED.host, 'x-forwarded-proto': 'http' }),
    'x-forwarded-for': chain,
    'x-forwarded-host': 'shop.example',
    'x-forwarded-port': new URL(gw.url).port,
    'x-real-ip': '127.0.0.1',
  });
});

test('connections are reused across rule changes, up to keepalive_pool.requests', async () => {
  await using upstream = await startEcho('a');
  await using gw = await startProxyTo(upstream, { upstream: { keepalive_pool: { requests: 4 } } });
  await names(gw, 2);
  await gw.admin.patch('/routes/1', { desc: 'changed' });
  await names(gw, 2);
  expect(upstream.connections).toBe(1);
  await names(gw, 1);
  expect(upstream.connections).toBe(2);
});

test('an idle connection is closed after idle_timeout', async () => {
  await using upstream = await startEcho('a');
  await using gw = await startProxyTo(upstream, { upstream: { keepalive_pool: { idle_timeout: 0.1 } } });
  await names(gw, 1);
  await expect.poll(() => upstream.sockets.size, { timeout: 3000 }).toBe(0);
});

test.skipIf(lacks('openssl'))('https sends the name and the client certificate, and verifies on request', async () => {
  await using upstream = await startEcho('a', {
    ...selfSigned('inner.example'),
    requestCert: true,
    rejectUnauthorized: false,
  });
  await using gw = await startGateway();
  await gw.admin.put('/ssls/me', { type: 'client', ...selfSigned('first') });
  const settings = {
    scheme: 'https',
    pass_host: 'rewrite',
    upstream_host: 'inner.example',
    tls: { client_cert_id: 'me' },
  };
  await gw.admin.put('/routes/1', { uri: '/', upstream: { ...upstream.config, ...settings } });
  expect((await gw.request('/')).json).toMatchObject({ sni: 'inner.example', client: 'first' });
  await gw.admin.put('/ssls/me', { type: 'client', ...selfSigned('second') });
  expect((await gw.request('/')).json.client).toBe('second');
  await gw.admin.patch('/routes/1/upstream/tls/verify', 'true');
  expect((await gw.request('/')).status).toBe(502);
  expect(gw.log()).toMatch(/self.signed certificate/);
});
