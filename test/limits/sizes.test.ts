// Each size that the docs state, at the limit and one past it. The figures are the docs', not the code's constants.
import { expect, onTestFinished, test } from 'vitest';
import { keyed, startGateway, withKey } from '../support/gateway.ts';
import { exchangeBytes } from '../support/http.ts';
import { lua, startLua } from '../support/lua.ts';
import { scrape } from '../support/telemetry.ts';
import { startHttp, startScripted } from '../support/upstreams.ts';

const [KIB, MIB] = [1024, 1024 * 1024];

/** Pads `text` at its % to `size` bytes. */
const padded = (text, size) => text.replace('%', 'x'.repeat(size - text.length + 1));
const statusIn = (answer) => Number(answer.split(' ')[1]);

async function closedAtEnd(starting) {
  const server = await starting;
  onTestFinished(() => server.close());
  return server;
}

async function statusOf(gw, route, request = {}) {
  await gw.route('/', undefined, undefined, route);
  return (await gw.request('/', request)).status;
}

async function answeredWith(gw, head) {
  const upstream = await closedAtEnd(startScripted(({ socket }) => socket.end(head)));
  await gw.route('/', undefined, undefined, { upstream: upstream.config });
  return statusIn(await exchangeBytes(gw.url, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n'));
}

/** The URL of a service that answers with `body`. */
async function serving(body) {
  return `http://${(await closedAtEnd(startHttp((_request, response) => response.end(body)))).address}`;
}

const posting = (type, body) => ({ method: 'POST', headers: { 'content-type': type }, body });
const FORM = 'application/x-www-form-urlencoded';
const ANSWERING = { 'fault-injection': { abort: { http_status: 204 } } };

async function statusOfLua(gw, code, request = {}) {
  await gw.route('/', lua(code));
  return (await gw.request('/', request)).status;
}

test.each([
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
  ...[
    ['aws-lambda', 503, (uri) => ({ function_uri: uri })],
    ['pipeline-request', 500, (url) => ({ nodes: [{ url }] })],
  ].map(([plugin, failure, confFor]) => ({
    what: `an answer to ${plugin}`,
    limit: 64 * MIB,
    outcomes: [200, failure],
    async attempt(gw, size) {
      await gw.route('/', undefined, undefined, { plugins: { [plugin]: confFor(await serving(Buffer.alloc(size))) } });
      const response = await fetch(gw.url);
      await response.body.cancel();
      return response.status;
    },
  })),
  {
    what: 'a body that Lua reads',
    limit: 32 * MIB,
    outcomes: [204, 500],
    attempt: (gw, size) => statusOfLua(gw, 'ngx.req.read_body() return 204', posting('a/b', Buffer.alloc(size))),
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
])('$what: $limit, and one more', async ({ config, limit, outcomes, attempt }) => {
  const gw = await startLua({ config });
  expect([await attempt(gw, limit), await attempt(gw, limit + 1)]).toEqual(outcomes);
});

test('config.yaml may have 1 MiB', async () => {
  await using gw = await startGateway({ config: padded('apisix: {} #%', MIB) });
  expect((await gw.request('/')).status).toBe(404);
  await expect(startGateway({ config: padded('apisix: {} #%', MIB + 1) })).rejects.toThrow('over the limit of 1 MiB');
});
