import { expect, onTestFinished, test, vi } from 'vitest';
import { startRedis } from '../../support/daemons.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

test.skipIf(lacks('redis-server'))("a limiter's Redis password may be a reference", async () => {
  const redis = await startRedis();
  await redis.cli('config', 'set', 'requirepass', 'hunter2');
  vi.stubEnv('WORKFLOW_PASSWORD', 'hunter2');
  onTestFinished(() => void vi.unstubAllEnvs());
  const place = { policy: 'redis', redis_host: '127.0.0.1', redis_port: redis.port };
  const action = ['limit-count', { count: 1, time_window: 60, ...place, redis_password: '$env://WORKFLOW_PASSWORD' }];
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { workflow: { rules: [{ actions: [action] }] } } });
  expect(await gw.statuses('/', [{}, {}])).toEqual([200, 503]);
});
