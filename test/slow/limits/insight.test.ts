// The limits on what a gateway tells of itself: metrics, taps, watches and the doctor.
import { X509Certificate } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { stopClock, until } from '../../support/clock.ts';
import { KEY, keyed, startGateway, startProxyTo } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { ANSWERING, flood, numbered } from '../../support/limits.ts';
import { lacks } from '../../support/programs.ts';
import { openTap, scrape } from '../../support/telemetry.ts';
import { startHttp } from '../../support/upstreams.ts';

const clock = await stopClock();

/** Gives a function that ends the second, and gives its pulse. */
async function watchPulses(gw) {
  const watch = await dial(gw.adminUrl);
  watch.write(`GET /gw/watch HTTP/1.0\r\nX-API-KEY: ${KEY}\r\n\r\n`);
  await watch.until('"complete":true');
  return async () => {
    watch.received = '';
    await clock.pass(1000);
    const line = () => /^\{"type":"pulse".*\n/m.exec(watch.received)?.[0];
    await until(line);
    return JSON.parse(line());
  };
}

test('there are 50,000 series', async () => {
  const metrics = { http_status: { extra_labels: [{ tag: '$arg_tag' }] } };
  await using gw = await startGateway({ config: { plugin_attr: { prometheus: { metrics } } } });
  await gw.admin.put('/routes/1', { uri: '/', plugins: { ...ANSWERING, prometheus: {} } });
  await gw.request('/?tag=first');
  // What is read at the moment of a scrape is not kept, and so does not count.
  const kept =
    /^apisix_(http_status|bandwidth|http_latency_count|http_requests_total|nginx_metric_errors_total|\w+\{state="(accepted|handled)")/gm;
  const room = 50_000 - (await scrape(gw)).match(kept).length;
  await flood(
    gw,
    numbered(room, (tag) => `/?tag=${tag}`),
  );
  const full = await scrape(gw);
  expect([full.match(kept).length, full.includes('__overflow__')]).toEqual([50_000, false]);
  await gw.request('/?tag=more');
  const over = await scrape(gw);
  expect([over.includes('tag="more"'), over.includes('tag="__overflow__"')]).toEqual([false, true]);
});

test('a tap gets 100 requests in 50 ms, which is 2,000 a second', async () => {
  await using gw = await startGateway();
  const { events } = await openTap(gw);
  for (let interval = 0; interval < 20; interval++) {
    await flood(gw, Array(100).fill('/'));
    await clock.pass(50);
  }
  await until(() => events.length >= 2000);
  expect(events.splice(0).map(({ type }) => type)).toEqual(Array(2000).fill('request'));
  await flood(gw, Array(100).fill('/'));
  await clock.pass(49);
  await gw.request('/');
  await clock.pass(1);
  await until(() => events.length > 100);
  expect(events.filter(({ type }) => type !== 'request')).toEqual([{ type: 'skipped', count: 1 }]);
});

test('a pulse names the 2,000 busiest routes and consumers', async () => {
  await using gw = await startGateway();
  const plugins = { 'key-auth': {}, mocking: { response_example: '' } };
  const edits = numbered(2001, (index) => [
    { kind: 'route', id: `n${index}`, value: { uri: `/${index}`, plugins } },
    { kind: 'consumer', id: `n${index}`, value: keyed(`k${index}`, { username: `n${index}` }) },
  ]);
  expect((await gw.admin.gw('/apply', { edits: edits.flat() })).status).toBe(200);
  const nextPulse = await watchPulses(gw);
  /** All but the first are asked twice. */
  async function namedOf(count) {
    const paths = numbered(count, (index) => `/${index}?apikey=k${index}`);
    await flood(gw, [...paths, ...paths.slice(1)]);
    const { routes, consumers } = await nextPulse();
    return [routes, consumers].map((named) => ({ count: named.length, hasQuietest: new Map(named).has('n0') }));
  }
  expect(await namedOf(2000)).toEqual(Array(2).fill({ count: 2000, hasQuietest: true }));
  expect(await namedOf(2001)).toEqual(Array(2).fill({ count: 2000, hasQuietest: false }));
});

test('a percentile is within 5%, on either side', async () => {
  await using upstream = await startHttp(({ url }, response) => {
    vi.advanceTimersByTime(Number(url.slice(1)));
    response.end();
  });
  await using gw = await startProxyTo(upstream);
  const nextPulse = await watchPulses(gw);
  for (let ms = 100; ms < 200; ms += 3) {
    await gw.request(`/${ms}`);
    expect(Math.abs((await nextPulse()).latency_ms.p50 / ms - 1)).toBeLessThan(0.05);
    await clock.pass(1000 - ms);
  }
});

test.skipIf(lacks('openssl'))('the doctor names a certificate that ends within 30 days', async () => {
  await using gw = await startGateway();
  const { cert, key } = certificate('a.example', undefined, 40);
  await gw.admin.put('/ssls/1', { cert, key, snis: ['a.example'] });
  async function isNamedWith(msLeft) {
    vi.setSystemTime(Date.parse(new X509Certificate(cert).validTo) - msLeft);
    return (await gw.admin.gw('/doctor')).text.includes('certificate-expiry');
  }
  expect([await isNamedWith(30 * 86_400_000 + 1), await isNamedWith(30 * 86_400_000)]).toEqual([false, true]);
});
