import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { tempFile } from '../../support/folders.ts';
import { answerers, keyed, startGateway, startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

test('round robin is smooth, follows the weights, and skips weight 0', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  await using c = await startEcho('c');
  await using gw = await startProxyTo({ config: { nodes: { [a.address]: 3, [b.address]: 1, [c.address]: 0 } } });
  expect(await answerers(gw, 8)).toBe('aabaaaba');
});

test('a node of lower priority serves only when the others fail', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const node = ({ port }, priority) => ({ host: '127.0.0.1', port, weight: 1, priority });
  await using gw = await startProxyTo({ config: { nodes: [node(b, -1), node(a, 0)] } });
  expect(await answerers(gw, 3)).toBe('aaa');
  await a.close();
  expect(await answerers(gw, 2)).toBe('bb');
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
    'x-forwarded-host': 'Shop.example:81',
    'x-forwarded-port': '81',
    'x-real-ip': '127.0.0.1',
  });
});

test('an upstream with no nodes gives 503, and explain says so', async () => {
  await using gw = await startProxyTo({ config: { nodes: {} } });
  expect((await gw.request('/')).status).toBe(503);
  expect((await gw.admin.gw('/explain', { method: 'GET', url: '/' })).json.outcome.status).toBe(503);
});

test('a forwarding header cannot be smuggled in with dots', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const { json } = await gw.request('/', { headers: { 'X.Real.IP': 'a', 'X.Forwarded_Host': 'b', 'X.Own': 'c' } });
  expect(Object.keys(json.headers).filter((name) => name.includes('.'))).toEqual(['x.own']);
});

test('connections are reused across rule changes, up to keepalive_pool.requests', async () => {
  await using upstream = await startEcho('a');
  await using gw = await startProxyTo(upstream, { upstream: { keepalive_pool: { requests: 4 } } });
  await answerers(gw, 2);
  await gw.admin.patch('/routes/1', { desc: 'changed' });
  await answerers(gw, 2);
  expect(upstream.connections).toBe(1);
  await answerers(gw, 1);
  expect(upstream.connections).toBe(2);
});

test('an idle connection is closed after idle_timeout', async () => {
  await using upstream = await startEcho('a');
  await using gw = await startProxyTo(upstream, { upstream: { keepalive_pool: { idle_timeout: 0.1 } } });
  await answerers(gw, 1);
  await expect.poll(() => upstream.sockets.size, { timeout: 3000 }).toBe(0);
});

test.skipIf(lacks('openssl'))('https sends the name and the client certificate, and verifies on request', async () => {
  await using upstream = await startEcho('a', {
    ...certificate('inner.example'),
    requestCert: true,
    rejectUnauthorized: false,
  });
  await using gw = await startGateway();
  await gw.admin.put('/ssls/me', { type: 'client', ...certificate('first') });
  const settings = {
    scheme: 'https',
    pass_host: 'rewrite',
    upstream_host: 'inner.example',
    tls: { client_cert_id: 'me' },
  };
  await gw.admin.put('/routes/1', { uri: '/', upstream: { ...upstream.config, ...settings } });
  expect((await gw.request('/')).json).toMatchObject({ sni: 'inner.example', client: 'first' });
  await gw.admin.put('/ssls/me', { type: 'client', ...certificate('second') });
  expect((await gw.request('/')).json.client).toBe('second');
  await gw.admin.patch('/routes/1/upstream/tls/verify', 'true');
  expect((await gw.request('/')).status).toBe(502);
  expect(gw.log()).toMatch(/self.signed certificate/);
});

test.skipIf(lacks('openssl'))('a verified upstream must have the right name, from a trusted authority', async () => {
  const authority = certificate('authority');
  await using upstream = await startEcho('a', certificate('inner.example', authority));
  const config = { apisix: { ssl: { ssl_trusted_certificate: `system, ${tempFile('ca.pem', authority.cert)}` } } };
  await using gw = await startProxyTo(upstream, { upstream: { scheme: 'https', tls: { verify: true } } }, { config });
  expect(
    await gw.statuses(
      '/',
      ['inner.example', 'other.example'].map((host) => ({ headers: { host } })),
    ),
  ).toEqual([200, 502]);
});

test.each([
  [{ hash_on: 'vars', key: 'arg_user' }, (user) => [`/?user=${user}`]],
  [{ hash_on: 'vars_combinations', key: '$uri$arg_none' }, (user) => [`/${user}`]],
  [{ hash_on: 'header', key: 'X-User' }, (user) => ['/', { headers: { 'x-user': user } }]],
  [{ hash_on: 'cookie', key: 'user' }, (user) => ['/', { headers: { cookie: `user=${user}` } }]],
  [{ hash_on: 'consumer' }, (user) => [`/?apikey=${user}`]],
])(
  'chash with %j keeps each key on one node, and moves only those of a node that goes',
  async (settings, requestFor) => {
    await using a = await startEcho('a');
    await using b = await startEcho('b');
    await using c = await startEcho('c');
    const config = { type: 'chash', ...settings, nodes: { ...a.config.nodes, ...b.config.nodes, ...c.config.nodes } };
    await using gw = await startProxyTo(
      { config },
      { plugins: settings.hash_on === 'consumer' ? { 'key-auth': {} } : {} },
    );
    const users = Array.from({ length: 40 }, (_, n) => `user${n * 7919}`);
    if (settings.hash_on === 'consumer')
      for (const user of users) await gw.admin.put(`/consumers/${user}`, keyed(user));
    const placement = async () =>
      (await Promise.all(users.map((user) => answerers(gw, 1, ...requestFor(user))))).join('');
    const before = await placement();
    expect([await placement(), new Set(before).size]).toEqual([before, 3]);
    await gw.admin.patch('/routes/1', { upstream: { nodes: { [c.address]: null } } });
    expect(await placement()).toMatch(new RegExp(before.replaceAll('c', '[ab]')));
  },
);

test('least_conn avoids a busy node, across a change to the upstream too', async () => {
  let held;
  await using a = await startHttp((request, response) => {
    if (request.url === '/hold') held = response;
    else response.end('{"name":"a"}');
  });
  await using b = await startEcho('b');
  await using gw = await startProxyTo({ config: { type: 'least_conn', nodes: { [a.address]: 3, [b.address]: 2 } } });
  const holding = gw.request('/hold');
  await expect.poll(() => held).toBeDefined();
  await gw.admin.patch('/routes/1', { desc: 'changed' });
  expect(await answerers(gw, 3)).toBe('bbb');
  held.end();
  await holding;
  expect(await answerers(gw, 3)).toBe('aaa');
});

test('ewma prefers the quicker node', async () => {
  await using slow = await startHttp((_request, response) => setTimeout(() => response.end('{"name":"s"}'), 1000));
  await using quick = await startEcho('q');
  await using gw = await startProxyTo({
    config: { type: 'ewma', nodes: { ...slow.config.nodes, ...quick.config.nodes } },
  });
  expect(await answerers(gw, 12)).toMatch(/^(sq|qs)q{10}$/);
});
