import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

const FORWARDED = { real_ip_header: 'X-Forwarded-For', real_ip_from: ['127.0.0.1', '10.0.0.0/8', 'unix:'] };
const withHttp = (http, more = {}) => ({ config: { nginx_config: { http }, ...more } });
const from = (address) => ({ headers: { 'x-forwarded-for': address } });
const SHOWN = { plugins: { 'proxy-rewrite': { headers: { seen: '$remote_port|$realip_remote_addr' } } } };

test('the client is the last address that is no trusted proxy', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, SHOWN, withHttp({ ...FORWARDED, real_ip_recursive: 'on' }));
  const seen = async (list) => (await gw.request('/', from(list))).json.headers;
  for (const [list, client] of [
    ['192.0.2.9, 192.0.2.1, 10.0.0.1', '192.0.2.1'],
    [['192.0.2.1', '10.0.0.1'], '192.0.2.1'],
    ['10.0.0.2, 10.0.0.1', '10.0.0.2'],
    ['192.0.2.1 10.0.0.1,, ::ffff:10.0.0.2,', '192.0.2.1'],
    ['192.0.2.1, junk, 10.0.0.1', '10.0.0.1'],
    ['[2001:DB8:0::1]:99', '2001:db8::1'],
    ...['192.0.2.1,junk', '192.0.2.1:0', '192.0.2.1/8', 'fe80::1%eth0', ''].map((bad) => [bad, '127.0.0.1']),
  ])
    expect([list, (await seen(list))['x-real-ip']]).toEqual([list, client]);
  expect(await seen('192.0.2.1')).toMatchObject({ seen: '|127.0.0.1', 'x-forwarded-for': '192.0.2.1, 192.0.2.1' });
  expect((await seen('192.0.2.1:99')).seen).toBe('99|127.0.0.1');
});

test.each([
  [{}, '127.0.0.1'],
  [{ real_ip_header: 'X-Forwarded-For' }, '127.0.0.1', 'until real_ip_from'],
  [{ ...FORWARDED, real_ip_from: ['10.0.0.0/8', 'lb.example'] }, '127.0.0.1', '"lb.example" is not trusted'],
  [{ ...FORWARDED, real_ip_header: 'proxy_protocol' }, '127.0.0.1', 'lacks the PROXY protocol'],
  [FORWARDED, '10.0.0.1'],
  [{ real_ip_from: ['127.0.0.1'] }, '192.0.2.2'],
  [{ ...FORWARDED, real_ip_header: 'CF-Connecting-IP' }, '192.0.2.3'],
])('with %j the client is %s', async (http, client, notice = '') => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, withHttp(http));
  const headers = { ...from('192.0.2.1, 10.0.0.1').headers, 'x-real-ip': '192.0.2.2', 'cf-connecting-ip': '192.0.2.3' };
  expect((await gw.request('/', { headers })).json.headers['x-real-ip']).toBe(client);
  expect(gw.log()).toContain(notice);
});

test('routes, restrictions, limiters and explain go by that client', async () => {
  await using upstream = await startEcho();
  const plugins = { 'ip-restriction': { blacklist: ['192.0.2.6'] }, 'limit-count': { count: 1, time_window: 60 } };
  await using gw = await startProxyTo(upstream, { remote_addrs: ['192.0.2.0/24'], plugins }, withHttp(FORWARDED));
  const clients = ['192.0.2.6', '192.0.2.1', '192.0.2.2', '192.0.2.1', '198.51.100.1'];
  expect(await gw.statuses('/', clients.map(from))).toEqual([403, 200, 200, 503, 404]);
  const asked = { method: 'GET', url: '/', headers: [['X-Forwarded-For', '192.0.2.6']] };
  const { json } = await gw.admin.gw('/explain', asked);
  expect(json).toMatchObject({ request: { client: '192.0.2.6' }, outcome: { status: 403 } });
});

test('trusted_addresses goes by the connection', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(
    upstream,
    {},
    withHttp(FORWARDED, { apisix: { trusted_addresses: ['192.0.2.1'] } }),
  );
  const { json } = await gw.request('/', { headers: { ...from('192.0.2.1').headers, 'x-forwarded-proto': 'https' } });
  expect(json.headers).toMatchObject({ 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'http' });
});

test('a batch cannot name another client', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, withHttp({ ...FORWARDED, real_ip_header: 'Client' }));
  await gw.admin.put('/routes/b', { uri: '/apisix/batch-requests', plugins: { 'public-api': {} } });
  const body = JSON.stringify({ pipeline: [{ path: '/a', headers: { client: '192.0.2.9' } }] });
  await gw.request('/apisix/batch-requests', { method: 'POST', body, headers: { client: '192.0.2.1' } });
  expect(upstream.requests.map(({ headers }) => headers['x-real-ip'])).toEqual(['192.0.2.1']);
});

test.each([
  [{}, 'Shop.test:8443', 'Shop.test:8443', '8443'],
  [{}, '[::1]', '[::1]'],
  [{ gw: { forwarded_host: 'without_port' } }, 'Shop.test:8443', 'shop.test'],
  [{ apisix: { allow_admin: ['127.0.0.1'] } }, 'Shop.test:8443', 'shop.test'],
  [{ apisix: { allow_admin: ['127.0.0.1'] }, gw: { forwarded_host: 'as_sent' } }, 'a:1', 'a:1', '1'],
])('with %j, the Host %s is forwarded as %s', async (config, host, forwarded, port = undefined) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { config });
  expect((await gw.request('/', { headers: { host } })).json.headers).toMatchObject({
    'x-forwarded-host': forwarded,
    'x-forwarded-port': port ?? new URL(gw.url).port,
  });
});
