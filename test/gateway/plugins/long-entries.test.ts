// Entries that are longer than a server's messages may be.

import { expect, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { numbered } from '../../support/limits.ts';
import { startTcpSink, startUdpSink } from '../../support/log-servers.ts';
import { post, startLogging, startQuiet, truncated } from '../../support/long-entries.ts';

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
