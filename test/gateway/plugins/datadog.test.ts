import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { startProxyTo } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

test('each request gives six metrics, whose tags a name cannot break out of', async () => {
  const datagrams = [];
  const agent = createSocket('udp4', (datagram) => datagrams.push(datagram)).bind(0, '127.0.0.1');
  onTestFinished(() => void agent.close());
  await once(agent, 'listening');
  await using upstream = await startEcho();
  const datadog = { batch_max_size: 5, include_path: true, include_method: true, constant_tags: ['team:a'] };
  await using gw = await startProxyTo(upstream, { name: 'a,b|c\nd', plugins: { datadog } });
  await gw.admin.put('/plugin_metadata/datadog', { port: agent.address().port, namespace: 'edge' });
  await gw.statuses('/x', Array(5).fill({}));

  const lines = () => datagrams.join('\n').split('\n');
  await expect.poll(lines).toHaveLength(30);
  const tags =
    '|#source:apisix,team:a,route_name:a_b_c_d,path:/*,method:GET,balancer_ip:127.0.0.1,response_status:200,response_status_class:2xx,scheme:http';
  expect(
    lines()
      .slice(0, 6)
      .map((line) => line.replace(/:[\d.]+\|/, ':N|')),
  ).toEqual(
    [
      'request.counter:N|c',
      'request.latency:N|h',
      'upstream.latency:N|h',
      'apisix.latency:N|h',
      'ingress.size:N|ms',
      'egress.size:N|ms',
    ].map((metric) => `edge.${metric}${tags}`),
  );
  expect(Math.max(...datagrams.map(({ length }) => length))).toBeLessThanOrEqual(1432);
});
