import { expect, test } from 'vitest';
import { udpLogger } from '../../../gateway/plugins/observability/udp-logger.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { dropped, startUdpSink } from '../../support/log-servers.ts';
import { startEcho } from '../../support/upstreams.ts';

test('every datagram is whole JSON, and an entry that fits none is shortened', async () => {
  await using upstream = await startEcho();
  const { port, received } = await startUdpSink();
  const logging = (conf) => ({ plugins: { 'udp-logger': { ...udpLogger.example, port, ...conf } } });
  await using gw = await startProxyTo(upstream, logging());
  await gw.request('/a');
  await expect.poll(() => received.splice(0).map((text) => JSON.parse(text).request.uri)).toEqual(['/a']);

  await gw.admin.patch('/routes/1', logging({ batch_max_size: 4, log_format: { body: '$request_body' } }));
  for (const size of [1500, 1500, 40_000, 1500, 10_000])
    await gw.request('/', { method: 'POST', body: 'é'.repeat(size) });
  await expect
    .poll(() => received.map((text) => JSON.parse(text).map(({ body }) => body.length)))
    .toEqual([[1500, 1500], [expect.closeTo(32_700, -2)], [1500], [10_000]]);
  expect([await dropped(gw, 'undelivered'), gw.log()]).toEqual([0, expect.stringContaining('shortening entries')]);
});
