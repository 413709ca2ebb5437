import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { cliFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';
import { closedAddress, startHttp } from '../support/upstreams.ts';

const asApisixLogs = (request) =>
  `127.0.0.1 - - [25/Dec/2026:10:00:00 +0000] shop.test "${request} HTTP/1.1" 200 5 0.001 "-" "curl/8" 127.0.0.1:1 200 0.001 "http://shop.test"`;

/** A gateway that answers each path with what `answers` gives: the status, the headers and the body. */
async function startSide(answers = {}) {
  const seen = [];
  const server = await startHttp((request, response) => {
    seen.push(Object.assign(request, { at: performance.now() }));
    const [status = 200, headers = {}, body = 'ok'] = answers[request.url.split(/[/?]/)[1]]?.(response) ?? [];
    if (!response.headersSent) response.writeHead(status, headers).end(body);
  });
  return Object.assign(server, { seen, lines: () => seen.map(({ method, url }) => `${method} ${url}`) });
}

async function compare(old, next, lines, ...flags) {
  await using gw = await startGateway();
  await gw.admin.put('/routes/orders', { uri: '/orders/*', plugins: {} });
  const file = tempFile('access.log', lines.join('\n'));
  return await cliFor(gw)(`migrate compare --rate 1000 --old ${old.address} --new ${next.address}`, file, ...flags);
}

test('differences are grouped by route, without what varies on the old gateway too', async () => {
  const json = (more) => JSON.stringify({ id: randomUUID(), items: [{ at: Math.random(), ...more }] });
  let calls = 0;
  await using old = await startSide({
    orders: () => [200, { 'cache-control': 'max-age=60', 'x-request-id': randomUUID() }, json({ price: 1 })],
    packed: () => [200, { 'content-encoding': 'gzip' }, gzipSync('{"a":1,"b":2}', { level: 1 })],
    text: () => [200, { 'set-cookie': 'a=hush' }, `${randomUUID()}\nsame\n\x1b[2Jold\nmore`],
    flaky: () => [++calls % 2 ? 500 : 200],
  });
  await using next = await startSide({
    orders: () => [200, { 'x-request-id': randomUUID() }, json({ price: 2 })],
    packed: () => [200, { 'content-encoding': 'gzip' }, gzipSync('{"b":2,"a":1}', { level: 9 })],
    text: () => [200, {}, `${randomUUID()}\nsame\nnew\nless`],
    gone: () => [404, { other: 'header' }],
  });
  const paths = ['/orders/1', '/orders/2?apikey=hush', '/orders/1', '/packed', '/text', '/gone', '/flaky', '/same'];
  const { code, stdout } = await compare(
    old,
    next,
    paths.map((path) => asApisixLogs(`GET ${path}`)),
  );
  expect(code).toBe(3);
  expect(stdout).toBe(`Route orders: 2 requests
  GET shop.test/orders/1
  GET shop.test/orders/2?apikey=********
    header cache-control: max-age=60 -> (none)
    body items[0].price: 1 -> 2

No known route: 1 request
  GET shop.test/text
    header set-cookie: ******** -> (none)
    body: \\u001b[2Jold -> new

No known route: 1 request
  GET shop.test/gone
    status: 200 -> 404

No known route: 1 request
  GET shop.test/flaky
    the old gateway: it answered 500, and then 200

4 of 7 requests got another answer, and 1 could not be compared.
`);
});

test('the label of JSON counts in a success, and not in a refusal', async () => {
  const side = (type) =>
    startSide({ ok: () => [200, { 'content-type': type }, '{}'], no: () => [401, { 'content-type': type }, '{}'] });
  await using old = await side('text/plain; charset=utf-8');
  await using next = await side('application/json');
  const codeFor = async (path) => (await compare(old, next, [asApisixLogs(`GET ${path}`)])).code;
  expect([await codeFor('/ok'), await codeFor('/no')]).toEqual([3, 0]);
});

test('each kind of line is sent as it was logged, and an unsafe method only when told', async () => {
  await using old = await startSide();
  await using next = await startSide();
  const tapped = [
    ['X-Tier', 'gold'],
    ['apikey', '********'],
    ['Content-Length', '5'],
  ];
  const lines = [
    asApisixLogs('GET /a/../%2F\\x22?q=\\x7B'),
    '::1 - - [25/Dec/2026:10:00:00 +0000] "HEAD /combined HTTP/1.0" 200 0 "http://from.test/" "agent"',
    '::1 - - [25/Dec/2026:10:00:00 +0000] - "\\x16\\x03\\x01" 400 0 0.001 "-" "-" - - - "://"',
    JSON.stringify({ type: 'request', format: 1, method: 'POST', host: 'tap.test', uri: '/tap', headers: tapped }),
    JSON.stringify({ request: { method: 'GET', uri: '/logger', headers: { host: 'logger.test', a: ['1', '2'] } } }),
    JSON.stringify({ request: 'DELETE /nginx HTTP/1.1', http_host: 'nginx.test' }),
  ];
  const { code, stdout, stderr } = await compare(old, next, lines, '--method', 'post', '-H', 'apikey: real');
  expect([code, stdout]).toEqual([0, '0 of 4 requests got another answer.\n']);
  expect(stderr).toMatch(/the first is line 3.*Left out 1 request that may change something, such as DELETE/s);
  expect(next.lines().sort()).toEqual(['GET /a/../%2F"?q={', 'GET /logger', 'HEAD /combined', 'POST /tap']);
  expect(old.lines().sort()).toEqual(next.lines().sort());
  expect(Object.fromEntries(next.seen.map(({ url, headers }) => [url, headers]))).toMatchObject({
    '/combined': { host: next.address, referer: 'http://from.test/', 'user-agent': 'agent' },
    '/tap': { host: 'tap.test', 'x-tier': 'gold', apikey: 'real', 'content-length': '0' },
    '/logger': { host: 'logger.test', a: '1, 2' },
  });
});

test("it keeps to the rate and the limit, takes the route from gw's log, and gives up on an endless body", async () => {
  const endless = (response) => void response.writeHead(200).write(`data: ${randomUUID()}\n\n`);
  await using old = await startSide({ events: endless });
  await using next = await startSide({ events: endless, 2: () => [500] });
  const asGwLogs = (path) => asApisixLogs(`GET ${path}`).replace('"http://shop.test"', 'r7');
  const flags = '--rate 5 --limit 4 --timeout 2 -o json'.split(' ');
  const { stdout } = await compare(old, next, ['/events', '/1', '/2', '/3', '/4'].map(asGwLogs), ...flags);
  expect(JSON.parse(stdout)).toMatchObject({ total: 4, different: 1, groups: [{ route: 'r7' }] });
  expect(old.seen.at(-1).at - old.seen[0].at).toBeGreaterThan(300);
});

test('a gateway that is down, or a file that is no log, is an error and no finding', async () => {
  await using old = await startSide();
  const down = { address: await closedAddress() };
  expect(await compare(old, down, [asApisixLogs('GET /')])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Cannot reach http://${down.address}`),
  });
  expect(await compare(old, old, ['hello'])).toMatchObject({ code: 1, stderr: expect.stringContaining('no requests') });
  expect(old.seen).toEqual([]);
});
