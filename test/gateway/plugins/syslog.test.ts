import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { syslog } from '../../../gateway/plugins/observability/syslog.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { startTcpSink, startUdpSink } from '../../support/log-servers.ts';
import { startEcho } from '../../support/upstreams.ts';

const logging = ({ port }, conf) => ({ plugins: { syslog: { ...syslog.example, port, ...conf } } });
const MESSAGE = /^<46>1 \d{4}-\d\d-\d\dT[\d:.]+Z ([!-~]+) apisix (\d+) - - (\{[ -~]*\})\n?$/;
const entryOf = (message) => JSON.parse(MESSAGE.exec(message)[3]);

test("RFC 5424's messages share a connection, which is made again once the server has closed it", async () => {
  await using upstream = await startEcho();
  await using sink = await startTcpSink();
  await using gw = await startProxyTo(upstream, logging(sink, { include_req_body: true }));
  const bodies = () => sink.lines().map((line) => entryOf(line).request.body);
  for (const body of ['é\n<0>1 forged', 'b']) await gw.request('/', { method: 'POST', body });
  await expect.poll(bodies).toEqual(['é\n<0>1 forged', 'b']);
  expect([sink.connections, ...MESSAGE.exec(sink.lines()[0]).slice(1, 3)]).toEqual([1, hostname(), `${process.pid}`]);

  for (const socket of sink.sockets) socket.end();
  await expect.poll(() => sink.sockets.size).toBe(0);
  await gw.request('/', { method: 'POST', body: 'c' });
  await expect.poll(() => bodies().at(-1)).toBe('c');
});

test('over UDP each message is a datagram; they wait for flush_limit, and are dropped over drop_limit', async () => {
  await using upstream = await startEcho();
  const sink = await startUdpSink();
  const conf = { sock_type: 'udp', flush_limit: 1000, drop_limit: 2000, log_format: { body: '$request_body' } };
  await using gw = await startProxyTo(upstream, logging(sink, { ...conf, inactive_timeout: 600 }));
  const post = (size) => gw.request('/', { method: 'POST', body: 'x'.repeat(size) });
  const sizes = () => sink.received.map((message) => entryOf(message).body.length);
  await post(1);
  expect((await gw.admin.patch('/routes/1', logging(sink, { tls: true }))).text).toContain('needs `sock_type: tcp`');
  expect(sizes()).toEqual([]);
  await post(1000);
  await expect.poll(sizes).toEqual([1, 1000]);
  for (const size of [2000, 2]) await post(size);
  await gw.close();
  await expect.poll(sizes).toEqual([1, 1000, 2]);
  expect(gw.log()).toMatch(/dropped entries.* logger="sys logger" entries=1/);
});
