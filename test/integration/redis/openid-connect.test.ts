import { expect, onTestFinished, test, vi } from 'vitest';
import { startRedis } from '../../support/daemons.ts';
import { startProvider } from '../../support/oidc.ts';
import { later, siteOf, tokensIn } from '../../support/oidc-site.ts';
import { lacks } from '../../support/programs.ts';
import { startEcho } from '../../support/upstreams.ts';

test.skipIf(lacks('redis-server'))('with Redis, gateways share a session, its refresh and its end', async () => {
  const redis = await startRedis();
  const provider = await startProvider();
  onTestFinished(() => provider.close());
  onTestFinished(() => void vi.useRealTimers());
  await using upstream = await startEcho();
  const { startSite } = siteOf(provider, upstream);
  const conf = { session: { storage: 'redis', redis: { port: redis.port, prefix: 'shop' } } };
  await using one = await startSite(conf);
  await using two = await startSite(conf);
  const browser = await one.loggedIn();
  const key = await redis.cli('keys', 'shop:*');
  expect(browser.cookie().length).toBeLessThan(150);
  expect(await redis.cli('get', key)).toMatch(/^1\.[\w-]+$/);
  expect(Number(await redis.cli('ttl', key))).toBeCloseTo(900, -2);

  const copy = { headers: { cookie: browser.cookie() } };
  later(301);
  const pages = await Promise.all([one, two, one, two].map((gw) => gw.request('/', copy)));
  expect([tokensIn(pages).size, provider.count('/token')]).toEqual([1, 2]);
  await browser.get('/logout');
  expect([(await two.request('/', copy)).status, await redis.cli('exists', key)]).toEqual([302, '0']);
  await redis.kill();
  expect((await two.request('/', copy)).status).toBe(500);
});
