import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { startDns } from '../../support/dns.ts';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { setEnv, startWithRoles, VIEWER_KEY } from '../../support/roles.ts';
import { openTap } from '../../support/telemetry.ts';
import { closedAddress, startEcho, startHttp, startScripted } from '../../support/upstreams.ts';

async function tapped(gw, path = '/', options = {}) {
  const { events, close } = await openTap(gw);
  await gw.request(path, options).catch(() => {});
  await expect.poll(() => events.length, { interval: 10 }).toBe(1);
  close();
  return events[0];
}

async function closed() {
  const address = await closedAddress();
  return { address, config: { nodes: { [address]: 1 } }, async [Symbol.asyncDispose]() {} };
}

const scripted = (act) => () => startScripted(({ socket }) => act(socket));
const timeout = { connect: 5, send: 5, read: 0.1 };

test.each([
  ['a closed port', closed, {}, 502, 'refused', 'connection refused by NODE', 'Nothing listens on NODE'],
  ['a closed gRPC port', closed, { scheme: 'grpc' }, 502, 'refused', 'connection refused by NODE', 'Start that'],
  ['a closed TLS port', closed, { scheme: 'https' }, 502, 'refused', 'connection refused by NODE', 'Start that'],
  [
    'silence',
    scripted(() => {}),
    { timeout },
    504,
    'timed_out',
    'timed out reading the response at NODE after 0.1 s',
    '`timeout.read` in upstream shop',
  ],
  [
    'TLS to a plain port',
    startEcho,
    { scheme: 'https' },
    502,
    'tls',
    'TLS failed at NODE: the answer is not TLS',
    '`scheme`',
  ],
  [
    'gRPC over TLS to a plain port',
    startEcho,
    { scheme: 'grpcs' },
    502,
    'tls',
    'TLS failed at NODE: the answer is not TLS',
    '`scheme`',
  ],
  [
    'gRPC to an HTTP/1.1 port',
    startEcho,
    { scheme: 'grpc' },
    502,
    'bad_response',
    'Protocol error at NODE',
    '`scheme`',
  ],
  [
    'an untrusted certificate',
    () => startEcho('e', certificate('a')),
    { scheme: 'https', tls: { verify: true } },
    502,
    'tls',
    'TLS failed at NODE: self-signed certificate',
    'certificate',
  ],
  ['a reset', scripted((socket) => socket.resetAndDestroy()), {}, 502, 'reset', 'connection reset by NODE', 'crashed'],
  [
    'a close',
    scripted((socket) => socket.end()),
    {},
    502,
    'reset',
    'the connection closed without a response at NODE',
    'expects TLS',
  ],
  [
    'a cut body',
    scripted((socket) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab')),
    {},
    200,
    'reset',
    'in the middle of the response at NODE',
    'crashed',
  ],
  [
    'another protocol',
    scripted((socket) => socket.end('SSH-2.0-OpenSSH_9.2\r\n\r\n')),
    {},
    502,
    'bad_response',
    'bad response at NODE: ',
    '`scheme`',
  ],
])('%s is told apart, with the next step', async (_, start, fields, status, kind, summary, step) => {
  await using node = await start();
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/shop', { ...node.config, ...fields });
  await gw.admin.put('/routes/1', { uri: '/*', upstream_id: 'shop' });
  const has = (text) => expect.stringContaining(text.replace('NODE', node.address));
  const request = await tapped(gw);
  expect(request).toMatchObject({
    status,
    cause: { kind, summary: has(summary), next_step: has(step), subject: 'upstreams/shop' },
    tries: [{ node: node.address, outcome: kind }],
  });
  expect(request.tries[0].status).toBe(status === 200 ? 200 : undefined);
});

test("a route's own timeout is the one to raise", async () => {
  await using node = await startScripted(() => {});
  await using gw = await startGateway();
  await gw.admin.put('/upstreams/shop', node.config);
  await gw.admin.put('/routes/1', { uri: '/*', upstream_id: 'shop', timeout });
  expect((await tapped(gw)).cause).toMatchObject({
    subject: 'routes/1',
    next_step: expect.stringContaining('in route 1'),
  });
});

test("a retry lists each try, and only the node's 5xx is a cause", async () => {
  await using node = await startHttp((request, response) => response.writeHead(Number(request.url.slice(1))).end());
  const dead = await closedAddress();
  const [host, port] = dead.split(':');
  const nodes = [
    { host, port: Number(port), weight: 1, priority: 1 },
    { host: '127.0.0.1', port: node.port, weight: 1 },
  ];
  await using gw = await startProxyTo({ config: { nodes } });
  const found = await tapped(gw, '/404');
  expect(found.cause).toBeUndefined();
  expect(found.tries).toEqual([
    { node: dead, outcome: 'refused', detail: 'connection refused' },
    { node: node.address, outcome: 'answered', status: 404, detail: 'answered 404' },
  ]);
  expect((await tapped(gw, '/503')).cause).toMatchObject({ kind: 'upstream_status', subject: 'routes/1' });
});

test('the parts of the time add up, and each wait lands in its own', async () => {
  await using node = await startHttp(async (_, response) => {
    await sleep(60);
    response.write('a');
    await sleep(120);
    response.end();
  });
  await using gw = await startProxyTo(node, { plugins: { 'fault-injection': { delay: { duration: 0.09 } } } });
  const { timing, total_ms } = await tapped(gw);
  expect(Object.values(timing).reduce((sum, ms) => sum + ms)).toBeCloseTo(total_ms, 1);
  expect(timing.plugins_ms).toBeGreaterThan(80);
  expect(timing.connect_ms).toBeGreaterThan(0);
  expect(timing.first_byte_ms).toBeGreaterThan(50);
  expect(timing.body_ms).toBeGreaterThan(0);
});

test("the gateway's own errors name the object to look at", async () => {
  const dns = await startDns([]);
  await using node = await startEcho();
  await using gw = await startGateway({ config: { apisix: { dns_resolver: [dns.address] } } });
  const route = (id, fields) => gw.admin.put(`/routes/${id}`, { uri: `/${id}`, upstream: node.config, ...fields });
  await gw.admin.put('/services/shop', { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumer_groups/free', { plugins: { 'limit-count': { count: 1, time_window: 60 } } });
  await gw.admin.put('/consumers/ada', keyed('k', { group_id: 'free' }));
  await gw.admin.put('/upstreams/gone', node.config);
  await route('keyed', { service_id: 'shop' });
  await route('named', { upstream: { nodes: { 'nowhere.test:80': 1 } } });
  await route('empty', { upstream: { nodes: {} } });
  await route('dangling', { upstream: undefined, upstream_id: 'gone' });
  await route('asking', { plugins: { 'forward-auth': { uri: `http://${await closedAddress()}/?token=hush` } } });
  await gw.admin.delete('/upstreams/gone?force=true');
  expect((await tapped(gw, '/keyed', withKey('k'))).cause).toBeUndefined();
  for (const [path, options, kind, summary, subject] of [
    ['/nothing', {}, 'no_route', /^no route matches$/, undefined],
    ['/keyed', {}, 'plugin', /^key-auth answered 401: Missing API key/, 'services/shop'],
    [
      '/keyed',
      withKey('k'),
      'quota',
      /is reached, and requests with the same remote_addr share it$/,
      'consumer_groups/free',
    ],
    ['/named', {}, 'dns', /nowhere\.test/, 'routes/named'],
    ['/empty', {}, 'no_node', /has no nodes/, 'routes/empty'],
    ['/dangling', {}, 'faulty_rule', /^upstream gone does not exist$/, 'routes/dangling'],
    [
      '/asking',
      {},
      'plugin_failed',
      /^forward-auth failed: no verdict from http:[^?]*ECONNREFUSED[^?]*$/,
      'routes/asking',
    ],
  ]) {
    const { cause, tries } = await tapped(gw, path, options);
    expect({ ...cause, subject: cause.subject, tries }).toMatchObject({
      kind,
      summary: expect.stringMatching(summary),
      subject,
      tries: undefined,
    });
  }
});

test('a client that gives up is known by its port, with the node that kept it waiting', async () => {
  let client;
  await using node = await startScripted(() => client.resetAndDestroy());
  await using gw = await startProxyTo(node);
  const { events } = await openTap(gw);
  let port;
  client = connect(gw.portOf('http'), '127.0.0.1', () => {
    port = client.localPort;
    client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  });
  await expect.poll(() => events.length).toBe(1);
  expect(events[0]).toMatchObject({
    status: 499,
    client_port: port,
    cause: { kind: 'client_closed', summary: `the client left while waiting for ${node.address}` },
    tries: [{ outcome: 'abandoned' }],
  });
});

test("a plugin's error is shown to an admin, and neither to a viewer nor to the client", async () => {
  await using gw = await startWithRoles();
  const functions = ['return function() error("hush") end'];
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { 'serverless-pre-function': { functions } } });
  const taps = [await openTap(gw), await openTap(gw, '', VIEWER_KEY)];
  expect((await gw.request('/')).text).not.toContain('hush');
  await expect
    .poll(() => taps.map(({ events }) => events[0]?.cause.summary))
    .toEqual([expect.stringMatching(/^serverless-pre-function failed: .*hush/), 'serverless-pre-function failed']);
});

test("a viewer is not shown a limiter's key, which may have come from a secret", async () => {
  setEnv('GW_TEST_LIMIT_KEY', 'hush');
  await using node = await startEcho();
  await using gw = await startWithRoles();
  const limit = { count: 1, time_window: 60, key_type: 'var_combination', key: '$env://GW_TEST_LIMIT_KEY' };
  await gw.admin.put('/routes/1', { uri: '/*', plugins: { 'limit-count': limit }, upstream: node.config });
  expect(await gw.statuses('/', [{}, {}])).toEqual([200, 503]);
  const { text, json } = await gw.viewer.gw('/failures');
  expect(text).not.toContain('hush');
  expect(json.list[0].request.cause.summary).toBe('the limit of limit-count is reached');
});

test('a rewritten status is put down to the plugin that chose it', async () => {
  await using node = await startEcho();
  await using gw = await startGateway();
  const rewrite = (status_code) => ({ 'response-rewrite': { status_code } });
  await gw.admin.put('/services/shop', { upstream: node.config, plugins: rewrite(503) });
  await gw.admin.put('/routes/1', { uri: '/1', service_id: 'shop' });
  await gw.admin.put('/routes/2', { uri: '/2', service_id: 'shop', plugins: { ...rewrite(200), 'key-auth': {} } });
  expect((await tapped(gw, '/1')).cause).toMatchObject({
    summary: 'response-rewrite answered 503: the status was 200 before it',
    subject: 'services/shop',
  });
  expect((await tapped(gw, '/2')).cause.summary).toMatch(/^key-auth answered 401: /);
});

test.each([
  ['Content-Length: 9\r\n\r\nab', true],
  ['Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n', false],
])('an upload that is cut is not put down to the node: %j', async (rest, hasConnected) => {
  await using node = await startHttp(() => {});
  await using gw = await startProxyTo(node);
  const { events } = await openTap(gw);
  const client = connect(gw.portOf('http'), '127.0.0.1');
  client.write(`POST / HTTP/1.1\r\nHost: a\r\n${rest}`);
  await sleep(150);
  client.resetAndDestroy();
  await expect.poll(() => events.length).toBe(1);
  expect(events[0].cause.summary).toBe('the client left before its whole body had arrived');
  expect('connect_ms' in events[0].timing).toBe(hasConnected);
});

test('a POST that meets a closing idle connection points to the idle timeout', async () => {
  await using node = await startHttp((request, response) =>
    request.method === 'POST' ? request.socket.destroy() : response.end(),
  );
  await using gw = await startProxyTo(node);
  const nextStep = async () => (await tapped(gw, '/', { method: 'POST' })).cause.next_step;
  expect(await nextStep()).not.toContain('idle_timeout');
  await gw.request('/');
  expect(await nextStep()).toContain('`keepalive_pool.idle_timeout` in route 1');
});
