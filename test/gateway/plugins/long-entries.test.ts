// Entries that are longer than a server's messages may be.
import { describe, expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { startRsyslog } from '../../support/daemons.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { numbered } from '../../support/limits.ts';
import { startTcpSink, startUdpSink } from '../../support/log-servers.ts';
import { lacks } from '../../support/programs.ts';
import { scrape, sumOf } from '../../support/telemetry.ts';
import { startHttp } from '../../support/upstreams.ts';

const startQuiet = () => startHttp((request, response) => request.resume().on('end', () => response.end()));
const startLogging = (upstream, plugin, { port }, conf, max_message_size) =>
  startProxyTo(
    upstream,
    { plugins: { [plugin]: { host: '127.0.0.1', port, batch_max_size: 1, include_req_body: true, ...conf } } },
    max_message_size && { config: { plugin_attr: { [plugin]: { max_message_size } } } },
  );
const post = (gw, body, path = '/', headers = {}) => gw.request(path, { method: 'POST', body, headers });
const truncated = async (gw) => sumOf(await scrape(gw), 'apisix_batch_process_truncated_total');

describe.skipIf(lacks('rsyslogd') || lacks('openssl'))('a real rsyslog', () => {
  test.each([
    ['TCP', {}],
    ['TLS', { tls: true, ssl_verify: false }],
    ['UDP', { sock_type: 'udp' }],
  ])('with its default limits gets each entry as one message of JSON, over %s', async (_, conf) => {
    const rsyslog = await startRsyslog({ tls: conf.tls && certificate('localhost') });
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, conf);
    await post(gw, 'x'.repeat(100_000));
    await post(gw, '😀"\n'.repeat(3000));
    await post(gw, 'small', `/?${numbered(1200, (n) => `a${n}=`).join('&')}`, { long: 'y'.repeat(7000) });
    await post(gw, 'small');
    await expect.poll(() => rsyslog.messages().length).toBeGreaterThanOrEqual(4);
    const entries = rsyslog.messages().map((text) => JSON.parse(text));
    expect(entries.map(({ gw_truncated }) => gw_truncated)).toEqual([true, true, true, undefined]);
    expect(entries.map(({ request }) => request.body)).toEqual([
      expect.stringMatching(/^x{7000,}\.\.\.\[truncated\]$/),
      expect.stringMatching(/^[😀"\n]{1000,}\.\.\.\[truncated\]$/u),
      'small',
      'small',
    ]);
    for (const entry of entries)
      expect(entry).toMatchObject({
        client_ip: '127.0.0.1',
        route_id: '1',
        request: { method: 'POST', headers: { connection: 'close' } },
        response: { status: 200 },
      });
    expect([await truncated(gw), gw.log().match(/shortening entries.*plugin_attr.syslog/g).length]).toEqual([3, 1]);
    expect((await gw.admin.gw('/doctor')).text).toContain('sys logger has shortened 3');
  });

  test.each(['tcp', 'udp'])('gets messages of every size around its limit whole, over %s', async (sock_type) => {
    const rsyslog = await startRsyslog();
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, { sock_type, log_format: { b: '$request_body' } });
    for (let size = 7920; size < 8030; size++) await post(gw, 'x'.repeat(size));
    await expect.poll(() => rsyslog.messages().length).toBeGreaterThanOrEqual(110);
    expect(new Set(rsyslog.messages().map((text) => JSON.parse(text).gw_truncated))).toEqual(
      new Set([undefined, true]),
    );
  });

  test('that takes more gets more, once config.yaml says so', async () => {
    const rsyslog = await startRsyslog({ globals: 'maxMessageSize="64k"' });
    await using upstream = await startQuiet();
    await using gw = await startLogging(upstream, 'syslog', rsyslog, {}, 65_536);
    for (const size of [60_000, 70_000]) await post(gw, 'x'.repeat(size));
    await expect.poll(() => rsyslog.messages().map((text) => JSON.parse(text).gw_truncated)).toEqual([undefined, true]);
    expect(gw.log()).not.toContain('notice');
  });
});

test.each(['tcp-logger', 'udp-logger'])(
  '%s keeps every message within the size that config.yaml gives',
  async (plugin) => {
    const sink = await (plugin === 'tcp-logger' ? startTcpSink() : startUdpSink());
    await using upstream = await startQuiet();
    const conf = { batch_max_size: 6, log_format: { body: '$request_body', list: numbered(3, () => 1) } };
    await using gw = await startLogging(upstream, plugin, sink, conf, 1000);
    for (const size of [100, 100, 300, 300, 5000, 1]) await post(gw, 'é'.repeat(size));
    const messages = () => sink.lines?.() ?? sink.received;
    const marks = () =>
      messages().flatMap((text) => JSON.parse(text).map(({ gw_truncated }) => Number(gw_truncated ?? 0)));
    await expect.poll(marks).toEqual([0, 0, 0, 0, 1, 0]);
    expect(Math.max(...messages().map((text) => Buffer.byteLength(text)))).toBeLessThanOrEqual(1000);
    await sink.close?.();
  },
);

test("datadog leaves out the longest tags of a metric that would not fit the agent's buffer", async () => {
  const { port, received } = await startUdpSink();
  await using upstream = await startQuiet();
  const constant_tags = numbered(50, (n) => `t${n}:${'v'.repeat(190)}`);
  await using gw = await startProxyTo(upstream, { plugins: { datadog: { batch_max_size: 1, constant_tags } } });
  await gw.admin.put('/plugin_metadata/datadog', { port });
  await gw.request('/');
  await expect.poll(() => received).toHaveLength(6);
  for (const line of received)
    expect([line.length <= 8192, line]).toEqual([
      true,
      expect.stringMatching(/response_status:200,.*,gw_truncated:true$/),
    ]);
  expect(await truncated(gw)).toBe(1);
});
