import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { keyed, startProxyTo } from '../../support/gateway.ts';
import { dropped } from '../../support/log-servers.ts';
import { scrape, startCollector, sumOf } from '../../support/telemetry.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const logging = (loki, conf = {}, plugins = {}) => ({
  plugins: { 'loki-logger': { endpoint_addrs: [loki.url], batch_max_size: 1, ...conf }, ...plugins },
});
const streamsOf = ({ posts }) => posts.flatMap(({ body }) => JSON.parse(body).streams);
const entriesOf = (loki) => streamsOf(loki).flatMap(({ values }) => values.map(([, line]) => JSON.parse(line)));

test("the default entry has APISIX's fields, and no credentials", async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector();
  const conf = { tenant_id: 't1', headers: { Authorization: 'Basic x', 'X-Scope-OrgID': 'no' } };
  await using gw = await startProxyTo(upstream, logging(loki, conf, { 'key-auth': { header: 'X-Who' } }));
  await gw.admin.put('/consumers/ada', keyed('hush1'));
  const headers = {
    'x-who': 'hush1',
    cookie: 'a=hush2',
    authorization: 'hush3',
    referer: '/?access_token=hush4',
    'x-note': '\xc3\xa9"',
  };
  await gw.request('/a?token=hush5&b=1&b=2', { headers });
  await expect.poll(() => loki.posts).toHaveLength(1);
  const [post] = loki.posts;
  expect(post).toMatchObject({
    url: '/loki/api/v1/push',
    headers: { 'x-scope-orgid': 't1', authorization: 'Basic x' },
  });
  expect(streamsOf(loki)).toMatchObject([
    { stream: { job: 'apisix' }, values: [[expect.stringMatching(/^\d{19}$/), expect.any(String)]] },
  ]);
  expect(entriesOf(loki)[0]).toMatchObject({
    request: {
      method: 'GET',
      uri: '/a?token=********&b=1&b=2',
      querystring: { b: ['1', '2'] },
      headers: { 'x-note': 'é"' },
    },
    response: { status: 200 },
    route_id: '1',
    consumer: { username: 'ada' },
    upstream: upstream.address,
    client_ip: '127.0.0.1',
  });
  expect(String(post.body)).not.toContain('hush');
});

test("labels make streams, and a rule's log_format wins over the metadata's", async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector();
  await using gw = await startProxyTo(
    upstream,
    logging(loki, { batch_max_size: 3, log_labels: { team: '$arg_team', job: 'j' } }),
  );
  await gw.admin.put('/plugin_metadata/loki-logger', {
    log_format: { s: '$status', in: { line: '$request_method $uri', none: '$http_no' } },
  });
  for (const path of ['/1?team=a', '/2', '/3?team=a']) await gw.request(path);
  await expect.poll(() => loki.posts).toHaveLength(1);
  expect(streamsOf(loki).map(({ stream, values }) => [stream, values.length])).toEqual([
    [{ team: 'a', job: 'j' }, 2],
    [{ job: 'j' }, 1],
  ]);
  expect(entriesOf(loki)[0]).toEqual({ s: 200, in: { line: 'GET /1' }, route_id: '1' });
  await gw.admin.patch('/routes/1', logging(loki, { log_format: { key: '$http_apikey' } }));
  await gw.request('/', { headers: { apikey: 'asked for' } });
  await expect.poll(() => entriesOf(loki)[3]).toEqual({ key: 'asked for', route_id: '1' });
});

test.each(['gzip', 'x-gzip'])(
  'bodies are logged up to their limits, decoded from %s, and pass unchanged',
  async (coding) => {
    const zipped = gzipSync('a long response');
    await using upstream = await startHttp((request, response) =>
      request.resume().on('end', () => response.setHeader('content-encoding', coding).end(zipped)),
    );
    await using loki = await startCollector();
    const conf = {
      include_req_body: true,
      max_req_body_bytes: 4,
      include_resp_body: true,
      include_resp_body_expr: [['arg_all', '==', '1']],
    };
    await using gw = await startProxyTo(upstream, logging(loki, conf));
    const { headers } = await gw.request('/?all=1', { method: 'POST', body: 'x'.repeat(200_000) });
    await expect.poll(() => entriesOf(loki)).toHaveLength(1);
    await gw.request('/');
    await expect
      .poll(() => entriesOf(loki).map(({ request, response }) => [request.body, response.body]))
      .toEqual([
        ['xxxx', 'a long response'],
        [undefined, undefined],
      ]);
    expect(headers['content-length']).toBe(String(zipped.length));
  },
);

test('a failed batch is tried again after growing pauses, at the next address', async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector((index) => (index < 2 ? 503 : 204));
  const conf = { endpoint_addrs: [`${loki.url}/a`, `${loki.url}/b`], max_retry_count: 5 };
  await using gw = await startProxyTo(upstream, logging(loki, conf));
  await gw.request('/');
  await expect.poll(() => loki.posts, { timeout: 10_000 }).toHaveLength(3);
  const [first, second, third] = loki.posts;
  expect([second.at - first.at > 950, third.at - second.at > 1950, second.url !== first.url]).toEqual([
    true,
    true,
    true,
  ]);
  expect(await dropped(gw, 'undelivered')).toBe(0);
});

test('a batch that the collector refuses is dropped at once, and counted', async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector(() => 400);
  await using gw = await startProxyTo(
    upstream,
    logging(loki, { batch_max_size: 2, max_retry_count: 5, retry_delay: 0 }),
  );
  await gw.statuses('/', [{}, {}]);
  await expect.poll(() => dropped(gw, 'undelivered')).toBe(2);
  expect([loki.posts.length, gw.log()]).toEqual([1, expect.stringContaining('answered 400')]);
});

test('while the collector hangs, requests are served and the backlog stays at its limit', async () => {
  await using upstream = await startEcho();
  const loki = await startCollector(() => undefined);
  await using gw = await startProxyTo(upstream, logging(loki, { timeout: 60_000 }));
  await gw.admin.put('/plugin_metadata/loki-logger', { max_pending_entries: 10 });
  expect(new Set(await gw.statuses('/', Array(25).fill({})))).toEqual(new Set([200]));
  await expect.poll(() => dropped(gw, 'backlog'), { timeout: 5000 }).toBe(15);
  expect(sumOf(await scrape(gw), 'apisix_batch_process_entries', { name: 'loki-logger', route_id: 1 })).toBe(10);
  expect((await gw.admin.gw('/doctor')).json.findings).toMatchObject([{ code: 'dropped-entries' }]);
  await loki.close();
});

test('a batch goes when entries stop coming, and when the gateway stops, even after its rule has gone', async () => {
  await using upstream = await startEcho();
  await using loki = await startCollector();
  await using gw = await startProxyTo(upstream, logging(loki, { batch_max_size: 100, inactive_timeout: 1 }));
  await gw.statuses('/', [{}, {}]);
  await expect.poll(() => entriesOf(loki), { timeout: 5000 }).toHaveLength(2);
  await gw.admin.patch('/routes/1/plugins/loki-logger/inactive_timeout', '600');
  await gw.request('/last');
  await gw.admin.delete('/routes/1');
  await gw.close();
  expect([loki.posts.length, entriesOf(loki)[2].request.uri]).toEqual([2, '/last']);
});
