import http2 from 'node:http2';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { proxyCache } from '../../../gateway/plugins/traffic/proxy-cache/index.ts';
import { cacheStatuses, STRATEGIES, startOrigin } from '../../support/cache.ts';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { closedAddress, startHttp, startScripted } from '../../support/upstreams.ts';

const PURGE = { method: 'PURGE' };
const HEAD = { method: 'HEAD' };
const having = (name, ...values) => values.map((value) => ({ headers: value === undefined ? {} : { [name]: value } }));
const setPlugins = async (gw, plugins) => expect((await gw.admin.patch('/routes/1/plugins', plugins)).status).toBe(200);

function stopClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  return (seconds) => vi.setSystemTime(Date.now() + seconds * 1000);
}

describe.each(Object.entries(STRATEGIES))('on %s', (kind, base) => {
  const start = (upstream, conf = {}, options = {}) =>
    startProxyTo(upstream, { plugins: { 'proxy-cache': { ...base, ...conf } } }, options);

  test('keeps what may be kept, and gives it back as it came', async () => {
    await using origin = await startOrigin();
    const conf = { cache_bypass: ['$http_bypass'], no_cache: ['$http_skip', '$upstream_http_secret'] };
    await using gw = await start(origin, conf);
    for (const query of [
      'size=0',
      'size=700000',
      'size=700000&transfer-encoding=chunked',
      'status=404',
      'x-a=%C3%A4',
    ]) {
      const [miss, hit] = [await gw.request(`/?${query}`), await gw.request(`/?${query}`)];
      const { 'transfer-encoding': _, ...headers } = miss.headers;
      expect([headers['apisix-cache-status'], hit.status, hit.text === miss.text]).toEqual(['MISS', miss.status, true]);
      const added = { age: expect.any(String), 'content-length': String(miss.text.length) };
      expect(hit.headers).toEqual({ ...headers, ...added, 'apisix-cache-status': 'HIT' });
    }
    const table = [
      ['/?status=500', [{}, {}], 'MISS MISS'],
      ['/?cache-control=max-age=60, Private', [{}, {}], 'MISS MISS'],
      ['/?cache-control=no-store', [{}, {}], 'MISS MISS'],
      ['/?cache-control=no-cache', [{}, {}], 'MISS MISS'],
      ['/?set-cookie=a', [{}, {}], 'MISS MISS'],
      ['/?vary=a, *', [{}, {}], 'MISS MISS'],
      ['/?secret=1', [{}, {}], 'MISS MISS'],
      ['/?vary=A, b', having('a', '1', '2', undefined, '', '1', '2', undefined), 'MISS MISS MISS MISS HIT HIT HIT'],
      ['/hosts', having('host', 'a', 'b', 'A'), 'MISS MISS HIT'],
      ['/skip', having('skip', '1', '1', '0', '1'), 'MISS MISS MISS HIT'],
      ['/bypass', having('bypass', '1', '0', 'x'), `BYPASS ${kind === 'disk' ? 'HIT' : 'MISS'} BYPASS`],
      ['/range', having('range', undefined, 'bytes=0-1'), 'MISS BYPASS'],
      ['/wishes', having('cache-control', undefined, 'no-cache'), 'MISS HIT'],
      ['/head', [HEAD, HEAD, {}, {}], 'MISS HIT MISS HIT'],
      ['/get', [{}, HEAD, { method: 'POST' }], `MISS HIT ${kind === 'disk' ? 'BYPASS' : 'MISS'}`],
    ];
    for (const [path, requests, expected] of table)
      expect([path, await cacheStatuses(gw, encodeURI(path), requests)]).toEqual([path, expected]);

    expect(await gw.request('/?size=700000', HEAD)).toMatchObject({
      text: '',
      headers: { 'content-length': '700000' },
    });
    const [before, at] = ['Sat, 01 Jan 2000 00:00:00 GMT', 'Sun, 02 Jan 2000 00:00:00 GMT'];
    const conditions = [
      ...having('if-none-match', undefined, '"b", W/"a"', '"b"'),
      ...having('if-modified-since', at, before),
    ];
    expect(await gw.statuses(encodeURI(`/?etag="a"&last-modified=${at}`), conditions)).toEqual([
      200, 304, 200, 304, 200,
    ]);

    expect(await gw.statuses('/?vary=A,%20b', [PURGE, PURGE])).toEqual([200, 404]);
    expect(await cacheStatuses(gw, '/?vary=A,%20b', having('a', '1', '2', '1'))).toBe('MISS MISS HIT');

    const posts = {
      cache_method: ['POST', 'GET'],
      cache_key: ['$uri', '-', '$request_body'],
      hide_cache_headers: true,
    };
    await setPlugins(gw, { 'proxy-cache': { ...base, ...posts, cache_http_status: [200, 204, 206] } });
    expect(
      await cacheStatuses(
        gw,
        '/',
        ['a', 'b', 'a'].map((body) => ({ method: 'POST', body })),
      ),
    ).toBe('MISS MISS HIT');
    expect([await cacheStatuses(gw, '/a?status=204'), await cacheStatuses(gw, '/b?status=206')]).toEqual([
      'MISS HIT',
      'MISS MISS',
    ]);
    for (const status of ['MISS', 'HIT']) {
      const { headers } = await gw.request('/hidden?cache-control=max-age=9&expires=0');
      expect([headers['apisix-cache-status'], headers['cache-control'], headers.expires]).toEqual([
        status,
        undefined,
        undefined,
      ]);
    }
  });

  test('keeps no body that may not be whole, nor one from before a purge', async () => {
    const held = [];
    const responses = {
      short: 'Content-Length: 9\r\n\r\nabc',
      chunks: 'Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n',
      unframed: '\r\nabc',
      trailers: 'Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n0\r\nSum: 1\r\n\r\n',
      late: 'Content-Length: 3\r\n\r\nabc',
    };
    let asked = 0;
    await using origin = await startScripted(({ received, socket }) => {
      const [, name] = /\/(\w+)/.exec(received);
      const answer = () => socket.end(`HTTP/1.1 200 OK\r\nConnection: close\r\n${responses[name]}`);
      if (++asked && received.includes('hold')) held.push(answer);
      else answer();
    });
    await using gw = await start(origin);
    for (const name of ['short', 'chunks', 'unframed', 'trailers']) {
      asked = 0;
      for (const _ of [1, 2]) await gw.request(`/${name}`).catch(() => {});
      expect([name, asked]).toEqual([name, 2]);
    }
    const late = gw.request('/late', { headers: { hold: 1 } });
    await expect.poll(() => held, { interval: 5 }).toHaveLength(1);
    await gw.request('/late', PURGE);
    held[0]();
    expect((await late).text).toBe('abc');
    expect(await cacheStatuses(gw, '/late')).toBe('MISS HIT');
  });
});

test('takes lifetimes from the headers on disk, and in memory when told to', async () => {
  const skip = stopClock();
  await using origin = await startOrigin();
  await using gw = await startProxyTo(origin, {}, { config: { apisix: { proxy_cache: { cache_ttl: '20s' } } } });
  const obedient = { ...proxyCache.example, cache_control: true };
  const dates = 'date=Sat, 01 Jan 2000 00:00:00 GMT&expires=Sat, 01 Jan 2000 00:00:07 GMT';
  const table = [
    [{}, '', 20],
    [{}, 'cache-control=max-age=5', 5],
    [{}, `cache-control=max-age=5, s-maxage="8"&${dates}`, 8],
    [{}, 'cache-control=max-age=50&age=20', 30],
    [{}, dates, 7],
    [{}, 'expires=3000', 0],
    [{}, 'cache-control=max-age=0', 0],
    [proxyCache.example, 'cache-control=max-age=5', 60],
    [obedient, 'cache-control=max-age=5', 5],
    [obedient, '', 0],
    [{}, 'x-accel-expires=9&cache-control=no-cache', 9],
    [{}, 'x-accel-expires=0&cache-control=max-age=5', 0],
    [{}, 'status=502', 0],
    [{ ...proxyCache.example, cache_set_cookie: true }, 'set-cookie=a', 60],
    [{ ...proxyCache.example, max_resp_body_size: 9 }, 'size=10&transfer-encoding=chunked', 0],
  ];
  for (const [index, [conf, query, seconds]] of table.entries()) {
    await setPlugins(gw, { 'proxy-cache': conf });
    const seen = [];
    for (const wait of [0, Math.max(0, seconds - 0.001), 0.002]) {
      skip(wait);
      seen.push(await cacheStatuses(gw, encodeURI(`/${index}?${query}`), [{}]));
    }
    expect([query, seen.join(' ')]).toEqual([query, seconds > 0 ? 'MISS HIT EXPIRED' : 'MISS MISS MISS']);
  }

  await setPlugins(gw, { 'proxy-cache': obedient });
  const lasting = (name) => `/${name}?cache-control=max-age=60`;
  for (const [wish, expected] of [
    ['no-cache', 'BYPASS'],
    ['no-store', 'BYPASS'],
    ['max-age=9', 'STALE'],
    ['max-age=11', 'HIT'],
    ['min-fresh=51', 'STALE'],
    ['min-fresh=49', 'HIT'],
  ]) {
    await gw.request(lasting(wish));
    skip(10);
    expect([wish, await cacheStatuses(gw, lasting(wish), having('cache-control', wish))]).toEqual([wish, expected]);
  }
  expect((await gw.request(lasting('min-fresh=49'))).headers.age).toBe('10');
  expect(
    await gw.statuses(lasting('only'), having('cache-control', 'only-if-cached', undefined, 'only-if-cached')),
  ).toEqual([504, 200, 200]);

  await gw.admin.put('/routes/1', {
    uri: '/*',
    upstream: { nodes: { [await closedAddress()]: 1 } },
    plugins: { 'proxy-cache': {} },
  });
  expect(await cacheStatuses(gw, '/dead', [HEAD, HEAD, {}])).toBe('MISS HIT MISS');
  expect(await gw.request('/dead')).toMatchObject({
    status: 502,
    json: { error_msg: '502 Bad Gateway' },
    headers: { 'apisix-cache-status': 'HIT' },
  });
});

test("never gives one caller another's response, unless it is told to", async () => {
  await using origin = await startOrigin();
  await using judge = await startHttp(({ headers }, response) =>
    response.writeHead(200, { user: headers.ticket?.[0] ?? '' }).end(),
  );
  await using opa = await startHttp(async (request, response) => {
    const { input } = JSON.parse(Buffer.concat(await request.toArray()));
    response.end(JSON.stringify({ result: { allow: true, headers: { user: input.request.headers.cookie } } }));
  });
  const login = definePlugin({
    name: 'login',
    priority: 2599,
    schema: { type: 'object' },
    compile: () => ({
      rewrite: ({ headers, locals }) => void locals.set('external_user', { sub: headers.get('cookie') }),
    }),
  });
  await using gw = await startProxyTo(origin, {}, { config: { apisix: { enable_http2: true } }, plugins: [login] });
  await gw.admin.put('/consumer_groups/g', { plugins: {} });
  for (const name of ['ann', 'bob'])
    await gw.admin.put(`/consumers/${name}`, keyed(name, { username: name, group_id: 'g' }));
  await gw.admin.put('/consumers/ann/credentials/second', keyed('ann2'));
  const keyAuth = { 'key-auth': { header: 'k', hide_credentials: true } };
  const hiding = { 'proxy-rewrite': { headers: { remove: ['Authorization'] } } };
  const asking = (more) => ({
    'forward-auth': { uri: `http://${judge.address}`, request_headers: ['ticket'], ...more },
  });
  const [APART, SHARED] = ['MISS MISS HIT HIT', 'MISS HIT HIT HIT'];
  const table = [
    [keyAuth, {}, 'k', 'ann', 'bob', APART],
    [keyAuth, {}, 'k', 'ann', 'ann2', APART],
    [keyAuth, { cache_key: ['$uri', '$remote_user'] }, 'k', 'ann', 'bob', APART],
    [keyAuth, { cache_key: ['$uri', '$consumer_group_id'] }, 'k', 'ann', 'bob', SHARED],
    [keyAuth, { consumer_isolation: false }, 'k', 'ann', 'bob', SHARED],
    [{}, {}, 'authorization', 'Bearer a', undefined, APART],
    [{}, {}, 'authorization', `Basic ${btoa('ann:right')}`, `Basic ${btoa('ann:wrong')}`, APART],
    [{}, { cache_key: ['$uri', '$consumer_group_id'] }, 'authorization', 'Bearer a', 'Bearer b', APART],
    [asking({ upstream_headers: ['user'] }), {}, 'ticket', 'a', 'b', APART],
    [
      { opa: { host: `http://${opa.address}`, policy: 'p', send_headers_upstream: ['user'] } },
      {},
      'cookie',
      'a',
      'b',
      APART,
    ],
    [{ login: {} }, {}, 'cookie', 'a', 'b', APART],
    [asking({}), {}, 'ticket', 'a1', 'a2', APART],
    [hiding, { cache_key: ['$uri', '$http_authorization'] }, 'authorization', 'Bearer a', 'Bearer b', APART],
  ];
  for (const [index, [plugins, conf, header, one, other, expected]] of table.entries()) {
    await setPlugins(gw, { ...plugins, 'proxy-cache': { ...STRATEGIES.memory, ...conf } });
    expect([index, await cacheStatuses(gw, `/${index}`, having(header, one, other, one, other))]).toEqual([
      index,
      expected,
    ]);
  }

  const session = http2.connect(gw.url);
  onTestFinished(() => session.destroy());
  const bodies = [];
  for (const authorization of ['a', 'b', 'a'])
    bodies.push(String(Buffer.concat(await session.request({ ':path': '/h2?size=200000', authorization }).toArray())));
  expect([bodies[0] === bodies[1], bodies[0] === bodies[2], bodies[2].length]).toEqual([false, true, 200_000]);

  await setPlugins(gw, { 'proxy-cache': {} });
  await gw.admin.put('/routes/2', {
    uri: '/*',
    priority: 1,
    vars: [['http_staff', '==', '1']],
    upstream: origin.config,
    plugins: { 'proxy-cache': {} },
  });
  expect(await cacheStatuses(gw, '/routes', [...having('staff', '1', '0'), ...having('authorization', 'a')])).toBe(
    'MISS MISS MISS',
  );
  expect(await gw.statuses('/routes', [PURGE])).toEqual([200]);
  expect(await cacheStatuses(gw, '/routes', [...having('staff', '1'), ...having('authorization', 'a')])).toBe(
    'MISS MISS',
  );
});

test("error-page tells a kept error of the upstream's from the gateway's own", async () => {
  await using origin = await startOrigin();
  await using gw = await startProxyTo(origin, {
    plugins: { 'proxy-cache': { cache_http_status: [502] }, 'error-page': {} },
  });
  await gw.admin.put('/plugin_metadata/error-page', { enable: true, error_502: { body: 'sorry' } });
  const twice = async (path) => [(await gw.request(path)).text, (await gw.request(path)).text];
  expect(await twice('/?status=502')).toEqual(['1', '1']);
  await origin.close();
  expect(await twice('/dead')).toEqual(['sorry', 'sorry']);
});

test('a hit meets every check and each filter once, and explaining leaves the cache alone', async () => {
  await using origin = await startOrigin();
  await using gw = await startProxyTo(origin, {
    plugins: {
      'key-auth': {},
      'limit-count': { count: 3, time_window: 60 },
      'response-rewrite': {
        headers: { add: ['Via: $upstream_cache_status'] },
        filters: [{ regex: '^', replace: '>' }],
      },
    },
  });
  await gw.admin.put('/global_rules/1', { plugins: { 'proxy-cache': proxyCache.example } });
  await gw.admin.put('/consumers/ann', keyed('k', { username: 'ann' }));
  const explain = async (method) =>
    (await gw.admin.gw('/explain', { method, url: '/', headers: [['apikey', 'k']] })).json;
  const seen = async () => {
    const { text, headers } = await gw.request('/', withKey('k'));
    return [text, headers.via, headers['x-ratelimit-remaining']];
  };
  expect((await explain('GET')).depends_on.join()).toContain('a fresh response is in the cache');
  expect([await seen(), await seen()]).toEqual([
    ['>1', 'MISS', '2'],
    ['>1', 'HIT', '1'],
  ]);
  await explain('PURGE');
  expect(await gw.statuses('/', [{}, PURGE])).toEqual([401, 401]);
  expect(await seen()).toEqual(['>1', 'HIT', '0']);
  expect((await gw.request('/', withKey('k'))).status).toBe(503);

  for (const [conf, words] of [
    [{ cache_zone: 'none' }, 'no zone of this gateway; use disk_cache_one'],
    [{ cache_strategy: 'memory' }, 'use memory_cache'],
    [{ cache_key: ['${uri}-a'] }, 'one variable'],
    [{ cache_key: ['$request_method'] }, 'PURGE could never match'],
    [{ cache_ttl: 5 }, 'apisix.proxy_cache.cache_ttl in config.yaml applies'],
    [{ cache_method: ['PUT'] }, 'never cached'],
  ])
    expect((await gw.admin.patch('/routes/1/plugins', { 'proxy-cache': conf })).text).toContain(words);
});
