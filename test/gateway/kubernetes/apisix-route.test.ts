import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../../scripts/free-port.js';
import { answerers, withKey } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { custom, httpRule, manifest, route, secret, serve, serviceAt, to, translate } from '../../support/manifests.ts';
import { listen, startEcho } from '../../support/upstreams.ts';

const headers = (fields) => ({ headers: fields });

test('the first form: hosts, exact and prefix paths, plugins, and those of an ApisixService', async () => {
  await using a = await startEcho('a');
  const rewrite = { name: 'proxy-rewrite', enable: true, config: { uri: '/new', enable_websocket: true } };
  const paths = [
    { path: '/exact', backend: to('a'), plugins: [rewrite, { name: 'key-auth', enable: false }] },
    { path: '/pre*', backend: to('a', { servicePort: 'http' }) },
  ];
  const mark = { name: 'response-rewrite', enable: true, config: { headers: { 'x-service': 'yes' } } };
  await using gw = await serve([
    ...serviceAt('a', a),
    {
      ...custom('ApisixRoute', 'old', { rules: [{ host: 'a.test', http: { paths } }] }),
      apiVersion: 'apisix.apache.org/v1',
    },
    custom('ApisixService', 'any-name', { upstream: 'a', port: 80, plugins: [mark] }),
  ]);
  const host = headers({ host: 'a.test' });
  expect((await gw.request('/exact', host)).json.url).toBe('/new');
  expect((await gw.request('/prefix/x', host)).headers['x-service']).toBe('yes');
  expect([await gw.who('/exact/x', host), await gw.who('/exact')]).toEqual([404, 404]);
  expect((await gw.admin.get('/routes')).json.list.filter(({ value }) => value.enable_websocket)).toHaveLength(1);
  expect((await gw.admin.get('/upstreams')).json.total).toBe(1);
});

test('each operator and scope of `exprs`, with methods, addresses and priority', async () => {
  await using a = await startEcho('a');
  const query = { scope: 'Query', name: 'v' };
  const cases = [
    [{ op: 'Equal', value: '2' }, '2', '3'],
    [{ op: 'NotEqual', value: '2' }, '3', '2'],
    [{ op: 'GreaterThan', value: '9' }, '10', '9'],
    [{ op: 'GreaterThanEqual', value: '9' }, '9', '8'],
    [{ op: 'LessThan', value: '10' }, '9', '10'],
    [{ op: 'LessThanEqual', value: '10' }, '10', '11'],
    [{ op: 'In', set: ['x', 'y'] }, 'y', 'z'],
    [{ op: 'NotIn', set: ['x', 'y'] }, 'z', 'y'],
    [{ op: 'RegexMatch', value: '^a+$' }, 'aa', 'AA'],
    [{ op: 'RegexNotMatch', value: '^a+$' }, 'AA', 'aa'],
    [{ op: 'RegexMatchCaseInsensitive', value: '^a+$' }, 'AA', 'b'],
    [{ op: 'RegexNotMatchCaseInsensitive', value: '^a+$' }, 'b', 'AA'],
  ];
  const all = [
    { subject: { scope: 'Header', name: 'X-Team' }, op: 'Equal', value: 'red' },
    { subject: { scope: 'Cookie', name: 'Beta' }, op: 'Equal', value: '1' },
    { subject: { scope: 'Path' }, op: 'RegexMatch', value: 'x$' },
  ];
  const teapot = { name: 'mocking', config: { response_status: 418, response_example: '' } };
  await using gw = await serve([
    ...serviceAt('a', a),
    route(
      'ops',
      ...cases.map(([test]) => httpRule(`/${test.op}`, { match: { exprs: [{ subject: query, ...test }] } })),
    ),
    route(
      'more',
      httpRule('/all*', { match: { exprs: all } }),
      httpRule('/post', { match: { methods: ['POST'], remoteAddrs: ['127.0.0.0/8'] } }),
      httpRule('/far', { match: { remoteAddrs: ['192.0.2.0/24'] } }),
      httpRule('/tie'),
      httpRule('/tie', { priority: 1, backends: [], plugins: [teapot] }),
    ),
  ]);
  for (const [{ op }, yes, no] of cases)
    expect([op, await gw.who(`/${op}?v=${yes}`), await gw.who(`/${op}?v=${no}`)]).toEqual([op, 'a', 404]);
  const fitting = headers({ 'x-team': 'red', cookie: 'Beta=1' });
  expect([await gw.who('/all/x', fitting), await gw.who('/all/y', fitting), await gw.who('/all/x')]).toEqual([
    'a',
    404,
    404,
  ]);
  expect([await gw.who('/post', { method: 'POST' }), await gw.who('/post'), await gw.who('/far')]).toEqual([
    'a',
    404,
    404,
  ]);
  expect(await gw.who('/tie')).toBe(418);
});

test('weights share requests out, and subsets pick pods by their labels', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const pod = ({ port }, version) => manifest('Pod', `a-${port}`, {}, { labels: { app: 'a', version } });
  const subset = (name, weight) => to('a', { subset: name, weight });
  await using gw = await serve([
    ...serviceAt('a', a, b),
    pod(a, 'v1'),
    pod(b, 'v2'),
    custom('ApisixUpstream', 'a', {
      subsets: ['v1', 'v2'].map((name) => ({ name, labels: { app: 'a', version: name } })),
    }),
    route(
      'canary',
      httpRule('/split', { backends: [subset('v1', 3), subset('v2', 1)] }),
      httpRule('/zero', { backends: [subset('v1', 0), subset('v2')] }),
      httpRule('/unknown', { backends: [subset('v3')] }),
    ),
  ]);
  expect([...(await answerers(gw, 8, '/split'))].sort().join('')).toBe('aaaaaabb');
  expect(await answerers(gw, 3, '/zero')).toBe('bbb');
  expect(await gw.who('/unknown')).toBe(503);
});

test('authentication, with consumers by value and by Secret', async () => {
  await using a = await startEcho('a');
  const consumer = (name, authParameter) => custom('ApisixConsumer', name, { authParameter });
  const onlyAda = { name: 'consumer-restriction', config: { whitelist: ['shop_ada'] } };
  await using gw = await serve([
    ...serviceAt('a', a),
    consumer('ada', { keyAuth: { value: { key: 'ada-key' } } }),
    consumer('bo', { keyAuth: { secretRef: { name: 'bo' } }, basicAuth: { secretRef: { name: 'login' } } }),
    consumer('cy', { jwtAuth: { secretRef: { name: 'jwt' } } }),
    secret('bo', { key: 'bo-key' }),
    manifest('Secret', 'login', { stringData: { username: 'bo', password: '1234' } }),
    secret('jwt', { key: 'cy', secret: 's'.repeat(32), exp: '60' }),
    route(
      'guarded',
      httpRule('/key', { authentication: { enable: true, type: 'keyAuth', keyAuth: { header: 'x-key' } } }),
      httpRule('/ada', { authentication: { type: 'keyAuth' }, plugins: [onlyAda] }),
      httpRule('/basic', { authentication: { enable: true, type: 'basicAuth' } }),
      httpRule('/open', { authentication: { enable: false, type: 'keyAuth' } }),
    ),
  ]);
  expect(await gw.statuses('/key', [{}, withKey('bo-key'), headers({ 'x-key': 'bo-key' })])).toEqual([401, 401, 200]);
  expect(await gw.statuses('/ada', [{}, withKey('bo-key'), withKey('ada-key')])).toEqual([401, 403, 200]);
  expect(await gw.statuses('/basic', [{ auth: 'bo:x' }, { auth: 'bo:1234' }])).toEqual([401, 200]);
  expect(await gw.who('/open')).toBe('a');
  expect((await gw.admin.get('/consumers/shop_cy')).json.value.plugins['jwt-auth'].exp).toBe(60);
});

test('plugin configs, global rules, a cluster config, and a plugin field from a Secret', async () => {
  await using a = await startEcho('a');
  const rewrite = {
    name: 'proxy-rewrite',
    config: { headers: { set: { 'x-a': 'plain', 'x-b': 'plain' } } },
    secretRef: 's',
  };
  await using gw = await serve([
    ...serviceAt('a', a),
    secret('s', { 'headers.set.x-b': 'hidden' }),
    custom('ApisixPluginConfig', 'common', { plugins: [rewrite] }),
    custom('ApisixGlobalRule', 'all', { plugins: [{ name: 'uri-blocker', config: { block_rules: ['evil'] } }] }),
    custom('ApisixClusterConfig', 'default', { monitoring: { prometheus: { enable: true } } }),
    route('r', httpRule('/*', { plugin_config_name: 'common', timeout: { read: '1m30s', connect: '500ms' } })),
  ]);
  expect((await gw.request('/')).json.headers).toMatchObject({ 'x-a': 'plain', 'x-b': 'hidden' });
  expect(await gw.who('/evil')).toBe(403);
  expect(await (await fetch(gw.metricsUrl)).text()).toContain('apisix_http_status{code="200"');
  expect((await gw.admin.get('/routes')).json.list[0].value.timeout).toEqual({ connect: 0.5, send: 60, read: 90 });
});

test('TCP and UDP streams', async () => {
  await using tcp = await listen(createServer((socket) => socket.on('error', () => {}).end('over tcp')));
  const [udp, client] = [createSocket('udp4'), createSocket('udp4')];
  onTestFinished(() => [udp, client].forEach((socket) => void socket.close()));
  udp.on('message', (_, from) => udp.send('over udp', from.port, from.address));
  await once(udp.bind(0, '127.0.0.1'), 'listening');
  const [tcpPort, udpPort] = [await freePort(), await freePort()];
  const ports = (tcpNumber, udpNumber) => [
    { name: 'u', port: udpNumber, protocol: 'UDP' },
    { name: 't', port: tcpNumber },
  ];
  const backend = { serviceName: 'dns', servicePort: 53 };
  await using gw = await serve(
    [
      manifest('Service', 'dns', { spec: { ports: ports(53, 53) } }),
      manifest('Endpoints', 'dns', {
        subsets: [{ addresses: [{ ip: '127.0.0.1' }], ports: ports(tcp.port, udp.address().port) }],
      }),
      custom('ApisixRoute', 'streams', {
        tcp: [{ name: 't', match: { ingressPort: tcpPort }, backend }],
        stream: [{ name: 'u', protocol: 'UDP', match: { ingressPort: udpPort }, backend }],
      }),
    ],
    { config: { apisix: { proxy_mode: 'http&stream', stream_proxy: { tcp: [tcpPort], udp: [udpPort] } } } },
  );
  expect(await (await dial(`tcp://x:${gw.portOf('tcp')}`)).untilClosed()).toBe('over tcp');
  client.send('?', udpPort, '127.0.0.1');
  expect(String((await once(client, 'message'))[0])).toBe('over udp');
});

test('a special case with no priority over the general one gets a warning', async () => {
  const special = httpRule('/x', { name: 'special', match: { methods: ['GET'] } });
  const { warnings } = await translate([...serviceAt('a'), route('r', special, httpRule('/x'))]);
  expect(warnings).toEqual([expect.stringContaining('`spec.http[0]` may lose its requests to `spec.http[1]`')]);
});
