// Each size that the docs state, at the limit and one past it. The figures are the docs', not the code's constants.
import { Gzip } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cacheStatuses, STRATEGIES, startOrigin } from '../support/cache.ts';
import { keyed, startGateway, withKey } from '../support/gateway.ts';
import { exchangeBytes } from '../support/http.ts';
import {
  ANSWERING,
  closedAtEnd,
  FORM,
  KIB,
  MIB,
  padded,
  posting,
  serving,
  statusOf,
  statusOfLua,
  testPairs,
} from '../support/limits.ts';
import { lua } from '../support/lua.ts';
import { scrape } from '../support/telemetry.ts';
import { startHttp, startScripted } from '../support/upstreams.ts';

const statusIn = (answer) => Number(answer.split(' ')[1]);
const GZIPPED = { headers: { 'accept-encoding': 'gzip' } };

async function answeredWith(gw, head) {
  const upstream = await closedAtEnd(startScripted(({ socket }) => socket.end(head)));
  await gw.route('/', undefined, undefined, { upstream: upstream.config });
  return statusIn(await exchangeBytes(gw.url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n'));
}

testPairs([
  {
    what: "an upstream's head",
    limit: 32 * KIB,
    outcomes: [204, 502],
    attempt: (gw, size) => answeredWith(gw, padded('HTTP/1.1 204 OK\r\nConnection: close\r\nA: %\r\n\r\n', size)),
  },
  {
    what: "an upstream's headers",
    limit: 256,
    outcomes: [204, 502],
    attempt: (gw, count) =>
      answeredWith(gw, `HTTP/1.1 204 OK\r\nConnection: close\r\n${'A: b\r\n'.repeat(count - 1)}\r\n`),
  },
  {
    what: 'a trailer section',
    limit: 32 * KIB,
    outcomes: [200, 431],
    async attempt(gw, size) {
      await gw.route('/');
      const start = 'POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n';
      return statusIn(await exchangeBytes(gw.url, start + padded('A: %\r\n\r\n', size)));
    },
  },
  {
    what: 'a body for post_arg, by its setting',
    config: { apisix: { max_post_args_readable_size: 1 } },
    limit: MIB,
    outcomes: [204, 404],
    attempt: (gw, size) =>
      statusOf(gw, { vars: [['post_arg_a', '==', '1']], plugins: ANSWERING }, posting(FORM, padded('a=1&b=%', size))),
  },
  {
    what: 'a body for graphql_name',
    limit: MIB,
    outcomes: [204, 404],
    attempt: (gw, size) =>
      statusOf(
        gw,
        { vars: [['graphql_name', '==', 'q']], plugins: ANSWERING },
        posting('application/graphql', padded('query q { a } #%', size)),
      ),
  },
  {
    what: 'a body that is sent again',
    limit: 64 * KIB,
    outcomes: [200, 502],
    async attempt(gw, size) {
      const dying = await closedAtEnd(
        startHttp((request) => request.resume().on('end', () => request.socket.destroy())),
      );
      const nodes = [dying, gw.upstream].map(({ port }, index) => ({
        host: '127.0.0.1',
        port,
        weight: 1,
        priority: -index,
      }));
      return statusOf(gw, { upstream: { nodes } }, { method: 'PUT', body: 'x'.repeat(size) });
    },
  },
  {
    what: 'an answer to forward-auth',
    limit: MIB,
    outcomes: [200, 403],
    attempt: async (gw, size) =>
      statusOf(gw, { plugins: { 'forward-auth': { uri: await serving('x'.repeat(size)) } } }),
  },
  {
    what: 'an answer from OPA',
    limit: MIB,
    outcomes: [200, 403],
    async attempt(gw, size) {
      const host = await serving('{"result":{"allow":true}}'.padEnd(size));
      return statusOf(gw, { plugins: { opa: { host, policy: 'p' } } });
    },
  },
  {
    what: 'an answer from Vault',
    limit: MIB,
    outcomes: [200, 401],
    async attempt(gw, size) {
      const uri = await serving(`{"data":{"key":"k${size}"}}`.padEnd(size));
      await gw.admin.put(`/secrets/vault/${size}`, { uri, prefix: 'kv', token: 't' });
      await gw.admin.put('/consumers/ada', keyed(`$secret://vault/${size}/ada/key`));
      return statusOf(gw, { plugins: { 'key-auth': {} } }, withKey(`k${size}`));
    },
  },
  ...Object.entries({
    memory: { name: 'memory_cache', memory_size: '1m' },
    disk: { name: 'disk_cache_one', disk_size: '1m' },
  }).map(([strategy, zone]) => ({
    what: `a body in a ${strategy} zone of 1 MiB`,
    config: { apisix: { proxy_cache: { cache_ttl: '1h', zones: [zone] } } },
    limit: MIB / 2,
    outcomes: ['MISS HIT', 'MISS MISS'],
    async attempt(gw, size) {
      const { config: upstream } = await closedAtEnd(startOrigin());
      await gw.route('/', undefined, undefined, { upstream, plugins: { 'proxy-cache': STRATEGIES[strategy] } });
      return cacheStatuses(gw, `/?size=${size}`);
    },
  })),
  {
    what: "gzip's buffers",
    limit: MIB,
    outcomes: [MIB, MIB],
    // The system's socket buffers hide this size from a client.
    async attempt(gw, size) {
      const packing = vi.spyOn(Gzip.prototype, '_transform');
      onTestFinished(() => packing.mockRestore());
      await statusOf(gw, { plugins: { gzip: { types: '*', buffers: { number: 1, size } } } }, GZIPPED);
      return packing.mock.contexts.at(-1).readableHighWaterMark;
    },
  },
  {
    what: 'a request_body that Lua first asks for with the response',
    limit: 64 * KIB,
    outcomes: [String(64 * KIB), '0'],
    async attempt(gw, size) {
      await gw.route('/', lua('ngx.header.size = #(ctx.var.request_body or "")', 'header_filter'));
      return (await gw.request('/', posting('a/b', 'x'.repeat(size)))).headers.size;
    },
  },
  {
    what: "Lua's timers",
    limit: 4096,
    outcomes: [204, 429],
    async attempt(gw, count) {
      // The earlier attempt's timers still wait.
      const missing = count - (gw.timers ?? 0);
      gw.timers = count;
      return statusOfLua(
        gw,
        `for i = 1, ${missing} do if not ngx.timer.at(600, print) then return 429 end end return 204`,
      );
    },
  },
  {
    what: "a metric's label",
    limit: 256,
    outcomes: ['whole', 'cut'],
    config: { plugin_attr: { prometheus: { metrics: { http_status: { extra_labels: [{ tag: '$http_tag' }] } } } } },
    async attempt(gw, size) {
      const tag = 'x'.repeat(size);
      await statusOf(gw, { plugins: { prometheus: {} } }, { headers: { tag } });
      return (await scrape(gw)).includes(`tag="${tag}"`) ? 'whole' : 'cut';
    },
  },
]);

test('config.yaml may have 1 MiB', async () => {
  await using gw = await startGateway({ config: padded('apisix: {} #%', MIB) });
  expect((await gw.request('/')).status).toBe(404);
  await expect(startGateway({ config: padded('apisix: {} #%', MIB + 1) })).rejects.toThrow('over the limit of 1 MiB');
});
