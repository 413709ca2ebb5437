import { expect, test } from 'vitest';
import { realIp } from '../../../gateway/plugins/transform/real-ip.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test('real-ip takes the address that a trusted proxy names, for later plugins and the upstream', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  const shown = { 'proxy-rewrite': { headers: { port: '$remote_port', own: '$realip_remote_addr' } } };
  const source = 'http_x_forwarded_for';
  const cases = [
    [realIp.example, '192.0.2.9, 192.0.2.1, 10.0.0.1', '192.0.2.1'],
    [realIp.example, '10.0.0.2, 10.0.0.1', '10.0.0.2'],
    [realIp.example, '192.0.2.1, unknown, 10.0.0.1', '127.0.0.1'],
    [realIp.example, '192.0.2.1, 10.0.0.1:81', '192.0.2.1', expect.not.stringMatching(/^81$/)],
    [{ source }, '2001:DB8:0::1', '2001:db8::1'],
    [{ source }, '192.0.2.1, 10.0.0.1', '10.0.0.1'],
    [{ source }, '[2001:db8::1]:81', '2001:db8::1', '81'],
    [{ source }, 'a.test', '127.0.0.1'],
    [{ source }, '192.0.2.1:65536', '127.0.0.1'],
    [{ source, trusted_addresses: ['10.0.0.0/8'] }, '192.0.2.1', '127.0.0.1'],
  ];
  for (const [conf, header, address, port = expect.any(String)] of cases) {
    await gw.admin.patch('/routes/1/plugins', { 'real-ip': conf, ...shown });
    const { json } = await gw.request('/', { headers: { 'x-forwarded-for': header } });
    expect(json.headers, header).toMatchObject({ 'x-real-ip': address, own: '127.0.0.1', port });
  }
});

test("one request's address is not the next one's on the same connection", async () => {
  await using upstream = await startEcho();
  const plugins = { 'real-ip': { source: 'arg_ip' }, 'ip-restriction': { whitelist: ['192.0.2.1'] } };
  await using gw = await startProxyTo(upstream, { plugins });
  const statusOf = async (path) => {
    const response = await fetch(gw.url + path);
    await response.text();
    return response.status;
  };
  expect([await statusOf('/?ip=192.0.2.1'), await statusOf('/'), await statusOf('/')]).toEqual([200, 403, 403]);
  const { json } = await gw.admin.gw('/explain', { method: 'GET', url: '/?ip=192.0.2.1' });
  expect([json.outcome.kind, json.plugins[0].detail]).toEqual(['proxied', 'takes the client to be 192.0.2.1']);
});
