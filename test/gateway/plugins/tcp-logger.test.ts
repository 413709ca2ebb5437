import net from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { tcpLogger } from '../../../gateway/plugins/observability/tcp-logger.ts';
import { FLUSH_MS } from '../../../gateway/telemetry/batch-manager.ts';
import { certificate } from '../../support/certificates.ts';
import { tempFile } from '../../support/folders.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { dropped, startTcpSink } from '../../support/log-servers.ts';
import { listen, startEcho } from '../../support/upstreams.ts';

const logging = ({ port }, conf) => ({ plugins: { 'tcp-logger': { ...tcpLogger.example, port, ...conf } } });

test('each batch is a line on a connection of its own, and a stop sends the last', async () => {
  await using upstream = await startEcho();
  await using sink = await startTcpSink();
  await using gw = await startProxyTo(upstream, logging(sink));
  await gw.request('/a');
  await expect.poll(() => sink.lines().map((line) => JSON.parse(line).request.uri)).toEqual(['/a']);
  await gw.admin.patch('/routes/1', logging(sink, { batch_max_size: 9, log_format: { path: '$uri' } }));
  for (const path of ['/b', '/c']) await gw.request(path);
  expect((await gw.admin.patch('/routes/1', logging(sink, { host: 'tcp://a' }))).text).toContain('no scheme or port');
  await gw.close();
  expect(sink.received[1]).toBe('[{"path":"/b","route_id":"1"},{"path":"/c","route_id":"1"}]\n');
});

test("with tls, nothing is sent unless the server's certificate is good or need not be", async () => {
  const own = certificate('logs.test');
  await using upstream = await startEcho();
  await using sink = await startTcpSink(own);
  const config = { apisix: { ssl: { ssl_trusted_certificate: tempFile('ca.pem', own.cert) } } };
  await using gw = await startProxyTo(upstream, logging(sink, { tls: true, log_format: { path: '$uri' } }), { config });
  await gw.request('/wrong-name');
  await expect.poll(() => gw.log()).toMatch(/cannot deliver a batch logger="tcp logger".*does not match/);
  await gw.admin.patch('/routes/1', logging(sink, { tls_options: 'logs.test' }));
  await gw.request('/named');
  await gw.admin.patch('/routes/1', logging(sink, { tls_options: 'other.test', ssl_verify: false }));
  await gw.request('/unchecked');
  await gw.close();
  expect(
    sink
      .lines()
      .map((line) => JSON.parse(line).path)
      .sort(),
  ).toEqual(['/named', '/unchecked']);
});

test('a server that never reads holds up no request and no stop, and gets few connections', async () => {
  await using upstream = await startEcho();
  await using stuck = await listen(net.createServer({ pauseOnConnect: true }));
  await using gw = await startProxyTo(upstream, logging(stuck, { timeout: 60_000 }));
  await gw.admin.put('/plugin_metadata/tcp-logger', { max_pending_entries: 6 });
  expect(new Set(await gw.statuses('/', Array(10).fill({})))).toEqual(new Set([200]));
  await expect.poll(() => dropped(gw, 'backlog'), { timeout: 5000 }).toBe(4);
  expect(stuck.connections).toBe(4);

  const realTimeout = setTimeout;
  const hurried = vi
    .spyOn(globalThis, 'setTimeout')
    .mockImplementation((run, ms, ...rest) => realTimeout(run, ms === FLUSH_MS ? 0 : ms, ...rest));
  onTestFinished(() => hurried.mockRestore());
  await gw.close();
  expect(gw.log()).toContain('stopping with entries unsent logger="tcp logger" entries=6');
  // Any connection that the stop left to be made would be accepted before this one.
  await dial(`tcp://${stuck.address}`);
  await expect.poll(() => stuck.connections).toBe(5);
});

test('a handshake that is never answered is given up', async () => {
  await using upstream = await startEcho();
  await using stuck = await listen(net.createServer({ pauseOnConnect: true }));
  await using gw = await startProxyTo(upstream, logging(stuck, { tls: true, timeout: 50 }));
  await gw.request('/');
  await expect.poll(() => gw.log()).toContain('did not take the data within 50 ms');
});
