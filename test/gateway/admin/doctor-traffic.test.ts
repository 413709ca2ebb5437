import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { explain } from '../../support/roles.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

const findingsOf = async ({ admin }) => (await admin.gw('/doctor')).json.findings;
const times = (count, options = {}) => Array(count).fill(options);

test('a failing route is found with its cause, by doctor and by explain, until its upstream is corrected', async () => {
  await using node = await startEcho();
  const dead = await closedAddress();
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/shop', { nodes: { [dead]: 1 } });
  await gw.admin.put('/routes/1', { uri: '/*', upstream_id: 'shop' });
  expect(await findingsOf(gw)).toEqual([]);
  await gw.statuses('/', times(4));
  expect(await findingsOf(gw)).toEqual([
    {
      severity: 'error',
      code: 'failing-route',
      subject: 'routes/1',
      problem: `route 1 failed all its 4 requests in the last 5 minutes: connection refused by ${dead}`,
      fix: `Nothing listens on ${dead}. Start that service, or correct the node in upstream shop.`,
    },
  ]);
  expect((await explain(gw.admin, '/')).json.recent_failure).toMatchObject({
    count: 4,
    request: { cause: { kind: 'refused' } },
  });
  await sleep(5);
  await gw.admin.put('/upstreams/shop', node.config);
  expect(await findingsOf(gw)).toEqual([]);
  expect((await explain(gw.admin, '/')).json.recent_failure).toBeUndefined();
  expect((await gw.admin.gw('/failures')).json.list).toHaveLength(1);
});

test('a route whose service has recovered is let off, and a rare error is no finding', async () => {
  await using node = await startHttp((request, response) => response.writeHead(Number(request.url.slice(-3))).end());
  await using gw = await startProxyTo(node);
  await gw.admin.put('/routes/2', { uri: '/2/*', upstream: node.config });
  await gw.statuses('/2/200', times(25));
  await gw.request('/2/500');
  await gw.statuses('/500', times(4));
  const seen = async () => (await findingsOf(gw)).map(({ severity, subject }) => `${severity} ${subject}`);
  expect(await seen()).toEqual(['error routes/1']);
  await gw.request('/200');
  expect(await seen()).toEqual(['warning routes/1']);
  await gw.statuses('/200', times(2));
  expect(await seen()).toEqual([]);
  expect((await explain(gw.admin, '/')).json.recent_failure).toBeUndefined();
});

test('a dead node that retries hide is found, until it is taken out', async () => {
  await using node = await startEcho();
  const dead = await closedAddress();
  await using gw = await startProxyTo({ config: { nodes: { [dead]: 1, [node.address]: 1 } } });
  expect(await gw.statuses('/', times(8))).toEqual(times(8, 200));
  expect(await findingsOf(gw)).toMatchObject([
    { code: 'failing-node', subject: 'routes/1', problem: expect.stringContaining(`connection refused by ${dead}`) },
  ]);
  await gw.admin.put('/routes/1/upstream/nodes', node.config.nodes);
  expect(await findingsOf(gw)).toEqual([]);
});

test("a consumer at its quota is no failing route, though the limiter's status is 503", async () => {
  await using node = await startEcho();
  await using gw = await startProxyTo(node, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumer_groups/free', {
    plugins: { 'limit-count': { count: 1, time_window: 600, key: 'consumer_name' } },
  });
  await gw.admin.put('/consumers/ada', keyed('k', { group_id: 'free' }));
  expect(await gw.statuses('/', [...times(3, withKey('k')), {}])).toEqual([200, 503, 503, 401]);
  expect(await findingsOf(gw)).toMatchObject([
    {
      code: 'quota-reached',
      subject: 'consumers/ada',
      problem: expect.stringMatching(/refused 2 requests.*ada is over the limit/),
      fix: expect.stringContaining('in consumer group free'),
    },
  ]);
});

test('a frequent path that matches no route is found, as one word for a shell, until routes change', async () => {
  await using node = await startEcho();
  await using gw = await startProxyTo(node, { uri: '/a' });
  await gw.statuses('/rare', times(9));
  await gw.statuses('/$(old)?apikey=hush', times(10, { headers: { host: 'shop.test' } }));
  expect(await findingsOf(gw)).toMatchObject([
    {
      code: 'unmatched-path',
      problem: expect.stringMatching(/^10 requests for GET shop.test\/\$\(old\) /),
      fix: expect.stringContaining("gw explain GET 'http://shop.test/$(old)'"),
    },
  ]);
  await sleep(5);
  await gw.admin.patch('/routes/1', { uri: '/*' });
  expect(await findingsOf(gw)).toEqual([]);
});

test('a route that refuses nearly everybody is found, with who refuses', async () => {
  await using node = await startHttp((_, response) => response.writeHead(404).end());
  await using gw = await startProxyTo(node, { uri: '/lost' });
  await gw.admin.put('/routes/2', { uri: '/keyed', plugins: { 'key-auth': {} }, upstream: node.config });
  await gw.admin.put('/routes/3', { uri: '/few', upstream: node.config });
  for (const [path, count] of [
    ['/few', 9],
    ['/lost', 10],
    ['/keyed', 10],
  ])
    await gw.statuses(path, times(count));
  await expect
    .poll(async () => (await findingsOf(gw)).map(({ problem }) => problem), { timeout: 5000 })
    .toEqual([
      'route 1 gave a 4xx to 10 of its last 10 requests: the upstream refused them',
      expect.stringMatching(/^route 2 gave a 4xx to 10 of its last 10 requests: key-auth answered 401/),
    ]);
});

test("a logger that drops its entries is found, with its server's answer", async () => {
  await using node = await startHttp((_, response) => response.writeHead(404).end());
  const logger = { uri: `http://${node.address}/hush`, batch_max_size: 1 };
  await using gw = await startProxyTo(node, { plugins: { 'http-logger': logger } });
  await gw.request('/');
  await expect
    .poll(() => findingsOf(gw))
    .toMatchObject([
      {
        code: 'dropped-entries',
        problem: expect.stringMatching(/deliver: http:[^h]* answered 404, so the path may be wrong$/),
      },
    ]);
});

test('an outage of many routes gives a bounded list', async () => {
  await using gw = await startGateway();
  const upstream = { nodes: { [await closedAddress()]: 1 } };
  const edits = Array.from({ length: 25 }, (_, id) => ({
    kind: 'route',
    id: `${id}`,
    value: { uri: `/${id}`, upstream },
  }));
  await gw.admin.gw('/apply', { edits });
  await Promise.all(edits.map(({ value }) => gw.request(value.uri)));
  const findings = await findingsOf(gw);
  expect(findings).toHaveLength(21);
  expect(findings.at(-1).problem).toMatch(/^5 more failing routes/);
});

test('explain names the conditions that let a route win, without secrets', async () => {
  await using node = await startEcho();
  await using gw = await startProxyTo(node);
  const vars = [
    ['arg_v', '==', '2'],
    ['OR', ['http_x_beta', '==', 'yes'], ['arg_beta', '==', 'a']],
    ['http_apikey', '==', 'hush'],
  ];
  await gw.admin.put('/routes/2', { uri: '/*', priority: 1, vars, upstream: node.config });
  const headers = [
    ['X-Beta', 'yes'],
    ['apikey', 'hush'],
  ];
  const { route } = (await explain(gw.admin, '/?v=2', { headers })).json;
  expect(route.vars).toEqual([
    '["arg_v","==","2"] is true: $arg_v is "2"',
    expect.stringContaining('is true: $http_x_beta is "yes", $arg_beta has no value'),
    'its condition on $http_apikey is true',
  ]);
  expect((await explain(gw.admin, '/')).json.route.vars).toBeUndefined();
});

test('when more routes fail than there is room to remember, each still has its whole count', async () => {
  await using gw = await startGateway();
  await gw.admin.put('/services/down', { plugins: { 'fault-injection': { abort: { http_status: 500 } } } });
  const edits = Array.from({ length: 1200 }, (_, id) => ({
    kind: 'route',
    id: `${id}`,
    value: { uri: `/${id}`, service_id: 'down' },
  }));
  await gw.admin.gw('/apply', { edits });
  for (const from of [0, 400, 800, 0, 400, 800]) {
    const heads = edits.slice(from, from + 400).map(({ value }) => `GET ${value.uri} HTTP/1.1\r\nHost: a\r\n`);
    const client = connect(gw.portOf('http'), '127.0.0.1').resume();
    client.write(`${heads.join('\r\n')}Connection: close\r\n\r\n`);
    await once(client, 'close');
    // A process notes only so many failures between two readings.
    await gw.admin.gw('/failures?limit=1');
  }
  const findings = await findingsOf(gw);
  expect(findings[0].problem).toContain('failed all its 2 requests');
  // The plugin answers, so the routes need no upstream.
  expect(findings.filter(({ code }) => code !== 'failing-route')).toEqual([]);
});

test('a limit that a global rule applies before any route is found without a route', async () => {
  await using gw = await startGateway();
  const limit = { count: 1, time_window: 600, key: 'consumer_name' };
  await gw.admin.put('/global_rules/1', { plugins: { 'key-auth': {}, 'limit-count': limit } });
  await gw.admin.put('/consumers/ada', keyed('k'));
  await gw.statuses('/', times(2, withKey('k')));
  expect((await findingsOf(gw))[0].problem).toMatch(/^the gateway refused 1 request of consumer ada/);
});

test("a client's method never becomes an option of the command that doctor suggests", async () => {
  await using gw = await startGateway();
  await gw.statuses('/a', times(10, { method: '-H', headers: { host: 'shop.test' } }));
  expect((await findingsOf(gw))[0].fix).toContain('`gw explain -- -H http://shop.test/a`');
});

test.each([
  ['its rule is corrected', (gw) => gw.admin.patch('/routes/1', { upstream: { scheme: 'http' } })],
  ['it serves again', (gw) => gw.statuses('/', times(4))],
])("a failing route's finding does not turn into its node's once %s", async (how, mend) => {
  await using node = await startHttp((request, response) =>
    request.url === '/crash' ? request.socket.destroy() : response.end(),
  );
  const scheme = how === 'it serves again' ? 'http' : 'https';
  await using gw = await startProxyTo({ config: { ...node.config, scheme } });
  await gw.statuses('/crash', times(4));
  expect(await findingsOf(gw)).toMatchObject([{ code: 'failing-route' }]);
  await sleep(5);
  await mend(gw);
  expect(await findingsOf(gw)).toEqual([]);
});
