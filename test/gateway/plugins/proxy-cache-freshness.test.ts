// RFC 9111: how long a response is fresh, and what a write removes.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { LruStore } from '../../../gateway/state/cache/lru-store.ts';
import { cacheClock, entryGroup, entryName } from '../../../gateway/state/cache/zone.ts';
import { cacheStatuses, STRATEGIES, startOrigin } from '../../support/cache.ts';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { startHttp } from '../../support/upstreams.ts';

const NOW = Date.UTC(2030, 0, 1);
const HOUR = 'Cache-Control: max-age=3600';
const SOON = 'Expires: Tue, 01 Jan 2030 00:01:40 GMT';

function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'], now: NOW });
  onTestFinished(() => vi.useRealTimers());
}

/** Seconds of freshness, and the response's headers. */
const LIFETIMES = [
  [0, HOUR, 'Age: 7200, 0'],
  [3000, HOUR, 'Age: 600 , 7200'],
  [3000, HOUR, 'Age: 600', 'Age: 0'],
  [3600, HOUR, 'Age: 0', 'Age: 7200'],
  ...['abc', '-7200', '7200.0', '"7200"', '72 00', ''].map((age) => [3600, HOUR, `Age: ${age}`]),
  [0, `Cache-Control: max-age=${'9'.repeat(400)}`, `Age: ${'9'.repeat(30)}`],
  [2 ** 31, 'Cache-Control: max-age=99999999999'],
  [5, 'Cache-Control: MAX-AGE=005, max-age=3600'],
  [5, 'Cache-Control: max-age="5"', HOUR],
  [5, HOUR, 'Cache-Control: s-maxage=5'],
  [5, 'Cache-Control: a="b\\", max-age=3600", max-age=5'],
  [0, 'Cache-Control: a="b\\"", no-store, c="", max-age=5'],
  ...['=-5', '=5.0', '=5s', "='5'", '=', '', ' =5', '= 5'].map((rest) => [0, `Cache-Control: max-age${rest}`, SOON]),
  [0, 'Cache-Control: s-maxage=x, max-age=5'],
  [3600, HOUR, 'Expires: 0'],
  ...['tue, 01 JAN 2030 00:01:40 gmt', 'Tuesday, 01-Jan-30 00:01:40 GMT', 'Tue Jan  1 00:01:40 2030'].map((date) => [
    100,
    `Expires: ${date}`,
  ]),
  [Date.UTC(2070, 0, 1) / 1000 - NOW / 1000, 'Expires: Wednesday, 01-Jan-70 00:00:00 GMT'],
  ...[
    'Tue, 01 Jan 2031 00:00:00 UTC',
    'Tue, 01 Jan 2031 00:00:00 +0000',
    'Tue, 01 Jan 2031 00:00:00',
    'Tue, 01 Jan 31 00:00:00 GMT',
    'Tue 01 Jan 2031 00:00:00 GMT',
    'Tue, 01  Jan 2031 00:00:00 GMT',
    'Tue, 01-Jan-2031 00:00:00 GMT',
    'Tue, 1 Jan 2031 00:00:00 GMT',
    'Tue, 31 Feb 2031 00:00:00 GMT',
    'Tue, 01 Jan 2031 24:00:00 GMT',
    'Friday, 01-Jan-99 00:00:00 GMT',
    '2031-01-01T00:00:00Z',
    '-1',
    '',
  ].map((date) => [0, `Expires: ${date}`]),
  [100, SOON, SOON],
  [0, SOON, 'Expires: Tue, 01 Jan 2031 00:00:00 GMT'],
  [70, SOON, 'Age: 30, 0'],
  [40, SOON, 'Date: Tue, 01 Jan 2030 00:01:00 GMT', 'Date: Tue, 01 Jan 2030 00:00:00 GMT'],
  [100, SOON, 'Date: 2020-01-01T00:00:00Z'],
];

describe.each(Object.entries(STRATEGIES))('on %s', (kind, base) => {
  const start = (upstream, conf = {}, plugins = {}, options = {}) =>
    startProxyTo(upstream, { plugins: { 'proxy-cache': { ...base, ...conf }, ...plugins } }, options);
  const obeying = kind === 'memory' ? { cache_control: true } : {};

  test('a response is fresh for as long as its headers say', async () => {
    stopClock();
    await using origin = await startHttp(({ url }, response) => {
      const [, ...lines] = LIFETIMES[url.slice(1)];
      response.sendDate = false;
      response
        .writeHead(
          200,
          lines.flatMap((line) => line.split(/: (.*)/, 2)),
        )
        .end('a');
    });
    await using gw = await start(origin, obeying);
    for (const [index, [seconds, ...lines]] of LIFETIMES.entries()) {
      const seen = [];
      for (const ms of [0, Math.max(0, seconds * 1000 - 1), seconds * 1000]) {
        vi.setSystemTime(NOW + ms);
        seen.push(await cacheStatuses(gw, `/${index}`, [{}]));
      }
      expect.soft([lines, seen.join(' ')]).toEqual([lines, seconds > 0 ? 'MISS HIT EXPIRED' : 'MISS MISS MISS']);
    }
  });

  test("another cache's response ages on its way, and one kept by a clock that was ahead is stale", async () => {
    stopClock();
    await using origin = await startHttp((_, response) => {
      vi.setSystemTime(Date.now() + 10_000);
      response.writeHead(200, { age: 5, 'cache-control': 'max-age=60' }).end();
    });
    await using gw = await start(origin, obeying);
    await gw.request('/');
    expect((await gw.request('/')).headers.age).toBe('15');
    vi.setSystemTime(NOW - 3_600_000);
    expect(await cacheStatuses(gw, '/')).toBe('EXPIRED HIT');
  });

  /** It answers a request with the status and headers in its `reply`. */
  const startObliging = () =>
    startHttp(({ headers }, response) => {
      const { status = 200, ...more } = JSON.parse(headers.reply ?? '{}');
      response.writeHead(status, { vary: 'a', ...more }).end();
    });
  const writing = (method, reply = {}, headers = {}) => ({
    method,
    headers: { reply: JSON.stringify(reply), ...headers },
  });

  test('an unsafe method that succeeds removes its URI, and those of the same origin that the response names', async () => {
    await using origin = await startObliging();
    await using gw = await start(origin);
    const paths = ['/d/a', '/d/b?c=%20', '/d/a?x'];
    const table = [
      ...['POST', 'PUT', 'PATCH', 'DELETE', 'M-SEARCH'].map((method) => [method, {}, 'MISS HIT HIT']),
      ['PUT', { status: 204 }, 'MISS HIT HIT'],
      ...['OPTIONS', 'PROPFIND', 'HEAD'].map((method) => [method, { location: paths[1] }, 'HIT HIT HIT']),
      ...[400, 404, 500].map((status) => ['PUT', { status, location: paths[1] }, 'HIT HIT HIT']),
      ['POST', { status: 303, location: 'b?c=%20#top' }, 'MISS MISS HIT'],
      ['POST', { location: `${gw.url}${paths[1]}`, 'content-location': '?x' }, 'MISS MISS MISS'],
      ...['http://other.example', '//127.0.0.1:1', gw.url.replace('http', 'https'), 'http://['].map((elsewhere) => [
        'POST',
        { location: elsewhere + paths[1] },
        'MISS HIT HIT',
      ]),
    ];
    const round = async () => (await Promise.all(paths.map((path) => cacheStatuses(gw, path, [{}])))).join(' ');
    await round();
    for (const [method, reply, expected] of table) {
      await gw.request(paths[0], writing(method, reply));
      expect.soft([method, reply, await round()]).toEqual([method, reply, expected]);
    }
    await gw.request(paths[0], writing('PUT', {}, { host: 'other.example' }));
    expect(await round()).toBe('HIT HIT HIT');
  });

  test.each([
    [undefined],
    [['$uri', '-', '$args', '$consumer_name', '$http_b']],
    [['$upstream_uri', '$consumer_name']],
  ])("with the key %j, a write removes every caller's variants, and PURGE still only one's own", async (cache_key) => {
    await using origin = await startObliging();
    await using gw = await start(origin, { cache_key }, { 'key-auth': {} });
    for (const username of ['ann', 'bob']) await gw.admin.put(`/consumers/${username}`, keyed(username, { username }));
    const readers = [
      { headers: { apikey: 'ann' } },
      { headers: { apikey: 'bob', a: 1 } },
      { headers: { apikey: 'bob', a: 2, b: 2 } },
      { headers: { apikey: 'bob', a: 3 }, method: 'HEAD' },
    ];
    for (const path of ['/a', '/b']) await cacheStatuses(gw, path, readers);
    await gw.request('/a', { ...readers[0], method: 'PURGE' });
    expect(await cacheStatuses(gw, '/a', readers)).toBe('MISS HIT HIT HIT');
    await gw.request('/a', { ...readers[0], method: 'DELETE' });
    expect(await cacheStatuses(gw, '/a', readers)).toBe('MISS MISS MISS MISS');
    expect(await cacheStatuses(gw, '/b', readers)).toBe('HIT HIT HIT HIT');
  });

  test('a POST that the rule caches is a query, and other writes remove its entries', async () => {
    await using origin = await startObliging();
    await using gw = await start(origin, { cache_method: ['GET', 'POST'], cache_key: ['$uri', '$request_body'] });
    const queries = [{}, { method: 'POST', body: 'a' }, { method: 'POST', body: 'b' }];
    for (const write of [writing('PUT'), writing('POST', { status: 201 }), writing('DELETE')]) {
      expect(await cacheStatuses(gw, '/', [...queries, ...queries])).toBe('MISS MISS MISS HIT HIT HIT');
      await gw.request('/', { ...write, body: 'c' });
    }
  });

  test.each(['head', 'body'])('a response whose %s was on its way during a write is not kept', async (late) => {
    const held = [];
    await using origin = await startHttp(({ headers }, response) => {
      if (!headers.hold) return response.end('new');
      if (late === 'body') response.write('.'.repeat(300_000));
      return held.push(response);
    });
    await using gw = await start(origin);
    const authorization = `Basic ${btoa('ann:a')}`;
    const slow = gw.request('/', { headers: { hold: 1, authorization } });
    await expect.poll(() => held, { interval: 5 }).toHaveLength(1);
    await gw.request('/', { method: 'PUT' });
    held[0].end('old');
    await slow;
    expect((await gw.request('/', { headers: { authorization } })).text).toBe('new');
  });

  test('a response that the byte budget has no room for is passed on, and not kept', async () => {
    await using origin = await startOrigin();
    await using gw = await start(origin, {}, {}, { config: { gw: { max_buffered_size: '32k' } } });
    const path = '/?size=100000';
    expect([await cacheStatuses(gw, path), (await gw.request(path)).text.length]).toEqual(['MISS MISS', 100_000]);
    expect(await cacheStatuses(gw, '/?size=10000')).toBe('MISS HIT');
  });
});

test('a purge still keeps an older response out once 10,000 others have followed it', () => {
  const entries = new LruStore(1, () => {});
  const [askedAt, name] = [cacheClock(), entryName(entryGroup([0]), [])];
  for (let group = 0; group <= 10_000; group++) entries.purge(entryGroup([group]));
  expect([entries.wasPurgedSince(name, askedAt), entries.wasPurgedSince(name, cacheClock() + 1)]).toEqual([
    true,
    false,
  ]);
});
