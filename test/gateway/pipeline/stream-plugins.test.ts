import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import tls from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { builtInStreamPlugins } from '../../../gateway/plugins/stream/built-in.ts';
import { certificate } from '../../support/certificates.ts';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { dial, send, wire } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, listen } from '../../support/upstreams.ts';

const PORTS = { apisix: { stream_proxy: { tcp: [0, { addr: 0, tls: true }], udp: [0] } } };
const start = (config = {}) => startGateway({ config: { ...PORTS, ...config } });
const ONE_AT_A_TIME = { conn: 1, burst: 0, default_conn_delay: 0.1, key: 'remote_addr' };
const DENIED = { blacklist: ['127.0.0.0/8'] };

/** It says its name first, and resets a connection when told to. */
const startNode = (name) =>
  listen(
    createServer((socket) => {
      socket.on('error', () => {}).write(name);
      socket.on('data', (data) => String(data) === 'reset' && socket.resetAndDestroy());
    }),
  );

async function udpSocket(answer) {
  const socket = createSocket('udp4');
  if (answer) socket.on('message', (_data, { address, port }) => socket.send(answer, port, address));
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => socket.close());
  return Object.assign(socket, { config: { nodes: { [`127.0.0.1:${socket.address().port}`]: 1 } } });
}

const connect = (gw) => dial(`tcp://127.0.0.1:${gw.portOf('tcp')}`);

async function talk(gw, text = '') {
  const client = await connect(gw);
  client.socket.end(text);
  return client.untilClosed();
}

async function hold(gw, greeting) {
  const client = await connect(gw);
  await client.until(greeting);
  return client.socket;
}

async function askUdp(gw, client) {
  client.send('?', gw.portOf('udp'), '127.0.0.1');
  return String((await once(client, 'message'))[0]);
}

/** The stream metrics, with PORT for the address of the TCP port. */
async function metrics(gw) {
  const { text } = await send(new URL(gw.metricsUrl).origin, new URL(gw.metricsUrl).pathname);
  return text
    .replaceAll(`127.0.0.1:${gw.portOf('tcp')}`, 'PORT')
    .split('\n')
    .filter((line) => line.startsWith('apisix_stream_'));
}

test.each([
  [{ whitelist: ['127.0.0.0/8'] }, 'a'],
  [{ whitelist: ['10.0.0.1'] }, ''],
  [DENIED, ''],
  [{ ...DENIED, _meta: { disable: true } }, 'a'],
  [{ ...DENIED, _meta: { filter: [['protocol', '==', 'UDP']] } }, 'a'],
  [{ ...DENIED, _meta: { filter: [['protocol', '==', 'TCP']] } }, ''],
])('ip-restriction with %j gives %j', async (conf, answer) => {
  await using node = await startNode('a');
  await using gw = await start();
  await gw.admin.put('/stream_routes/1', { upstream: node.config, plugins: { 'ip-restriction': conf } });
  expect(await talk(gw)).toBe(answer);
  expect(gw.log().includes('stream_route=1 plugin=ip-restriction status=403')).toBe(answer === '');
});

test('a UDP sender is split, counted as one session, and stopped by a new restriction', async () => {
  const [a, b, client, other] = [await udpSocket('a'), await udpSocket('b'), await udpSocket(), await udpSocket()];
  await using gw = await start();
  const split = { rules: [{ weighted_upstreams: [{ upstream: b.config, weight: 2 }, { weight: 1 }] }] };
  const plugins = { 'traffic-split': split, 'limit-conn': ONE_AT_A_TIME };
  await gw.admin.put('/stream_routes/1', { upstream: a.config, plugins });
  expect([await askUdp(gw, client), await askUdp(gw, client), await askUdp(gw, client)]).toEqual(['b', 'b', 'b']);
  other.send('?', gw.portOf('udp'), '127.0.0.1');
  await expect.poll(gw.log).toContain('plugin=limit-conn status=503');

  await gw.admin.put('/stream_routes/1', { upstream: a.config, plugins: { ...plugins, 'ip-restriction': DENIED } });
  client.send('?', gw.portOf('udp'), '127.0.0.1');
  await expect.poll(gw.log).toContain('plugin=ip-restriction status=403');
  await gw.admin.put('/stream_routes/1', { upstream: a.config, plugins: { 'limit-conn': ONE_AT_A_TIME } });
  expect(await askUdp(gw, other)).toBe('a');
});

test('limit-conn delays the burst, closes the rest, and frees a slot however its connection ends', async () => {
  await using node = await startNode('a');
  await using gw = await start();
  const plugins = { 'limit-conn': { ...ONE_AT_A_TIME, burst: 1, default_conn_delay: 0.2 } };
  await gw.admin.put('/stream_routes/1', { upstream: { nodes: { [await closedAddress()]: 1 } }, plugins });
  expect([await talk(gw), await talk(gw)]).toEqual(['', '']);
  await gw.admin.put('/stream_routes/1', { upstream: node.config, plugins });
  const first = await hold(gw, 'a');
  const startedAt = performance.now();
  const second = await hold(gw, 'a');
  expect(performance.now() - startedAt).toBeGreaterThan(190);
  expect(await talk(gw)).toBe('');
  first.resetAndDestroy();
  second.write('reset');
  await expect.poll(() => node.sockets.size).toBe(0);
  await hold(gw, 'a');
  await expect.poll(() => talk(gw)).toBe('a');
});

test.skipIf(lacks('openssl'))('traffic-split goes by weight, and by the name in TLS', async () => {
  await using a = await startNode('a');
  await using b = await startNode('b');
  await using c = await startNode('c');
  await using gw = await start();
  await gw.admin.put('/ssls/1', { sni: 'db.example', ...certificate('db') });
  await gw.admin.put('/upstreams/b', b.config);
  const rules = [
    { match: [{ vars: [['ssl_server_name', '==', 'db.example']] }], weighted_upstreams: [{ upstream: c.config }] },
    { weighted_upstreams: [{ upstream_id: 'b', weight: 3 }, { weight: 2 }] },
  ];
  await gw.admin.put('/stream_routes/1', { upstream: a.config, plugins: { 'traffic-split': { rules } } });
  const answers = await Promise.all(Array.from({ length: 5 }, () => talk(gw)));
  const secure = { port: gw.portOf('tcp-tls'), host: '127.0.0.1', servername: 'db.example', rejectUnauthorized: false };
  expect([answers.sort().join(''), await wire(tls.connect(secure).end('?')).untilClosed()]).toEqual(['aabbb', 'c']);
  expect((await gw.admin.delete('/upstreams/b')).json.error_msg).toContain('stream route 1');
});

test('an upstream in traffic-split has its health checked', async () => {
  await using gw = await start();
  const checks = { active: { type: 'tcp', healthy: { interval: 1 }, unhealthy: { interval: 1, tcp_failures: 1 } } };
  const upstream = { nodes: { [await closedAddress()]: 1 }, checks };
  await gw.admin.put('/stream_routes/1', {
    plugins: { 'traffic-split': { rules: [{ weighted_upstreams: [{ upstream }] }] } },
  });
  await expect
    .poll(async () => (await gw.control('/v1/healthcheck')).json[0]?.nodes[0].status, { timeout: 5000 })
    .toBe('unhealthy');
});

test("a service's stream plugins run unless the route overrides them, and the others are named", async () => {
  await using node = await startNode('a');
  await using gw = await start();
  const rules = [{ conn: 1, burst: 0, key: '$remote_addr' }];
  const plugins = { 'key-auth': {}, 'ip-restriction': DENIED, 'limit-conn': { rules, default_conn_delay: 1 } };
  await gw.admin.put('/services/s', { upstream: node.config, plugins });
  const warning = 'names service s, whose key-auth does not run on streams';
  const { json } = await gw.admin.put('/stream_routes/1', { service_id: 's' });
  expect([json.warnings, await talk(gw)]).toEqual([[expect.stringContaining(warning)], '']);
  expect((await send(gw.adminUrl, '/gw/doctor', { headers: { 'x-api-key': 'test-key' } })).text).toContain(warning);

  await gw.admin.put('/stream_routes/1', {
    service_id: 's',
    plugins: { 'ip-restriction': { _meta: { disable: true } } },
  });
  await hold(gw, 'a');
  expect(await talk(gw)).toBe('');
  await gw.admin.put('/services/s', { upstream: node.config });
  expect(await talk(gw)).toBe('a');
});

test('prometheus counts sessions by how they ended, and bytes are counted while they are open', async () => {
  await using node = await startNode('a');
  await using gw = await start();
  const plugins = { prometheus: { prefer_name: true }, 'limit-conn': ONE_AT_A_TIME };
  await gw.admin.put('/stream_routes/1', { name: 'db', upstream: node.config, plugins });
  const open = await hold(gw, 'a');
  open.write('hello');
  await expect
    .poll(() => metrics(gw))
    .toEqual([
      'apisix_stream_active_connections{listen_addr="PORT"} 1',
      'apisix_stream_bandwidth{listen_addr="PORT",type="ingress",side="downstream"} 5',
      'apisix_stream_bandwidth{listen_addr="PORT",type="egress",side="downstream"} 1',
      'apisix_stream_bandwidth{listen_addr="PORT",type="ingress",side="upstream"} 1',
      'apisix_stream_bandwidth{listen_addr="PORT",type="egress",side="upstream"} 5',
    ]);
  await talk(gw);
  const untilIdle = () =>
    expect.poll(() => metrics(gw)).toContain('apisix_stream_active_connections{listen_addr="PORT"} 0');
  open.end();
  await untilIdle();
  (await hold(gw, 'a')).resetAndDestroy();
  await untilIdle();
  (await hold(gw, 'a')).write('reset');
  await untilIdle();
  expect((await metrics(gw)).slice(5)).toEqual([
    'apisix_stream_connection_total{route="db"} 4',
    'apisix_stream_status{code="503",listen_addr="PORT",node=""} 1',
    ...[200, 400, 502].map(
      (code) => `apisix_stream_status{code="${code}",listen_addr="PORT",node="${node.address}"} 1`,
    ),
  ]);
});

test("syslog sends its own format or the metadata's, and says so when it has neither", async () => {
  await using node = await startNode('a');
  const server = await udpSocket();
  // Its metadata does not need the HTTP plugin.
  await using gw = await start({ plugins: ['cors'] });
  const syslog = { host: '127.0.0.1', port: server.address().port, sock_type: 'udp', flush_limit: 1 };
  const route = (conf) => gw.admin.put('/stream_routes/1', { upstream: node.config, plugins: { syslog: conf } });
  const entry = async () => {
    const [[message]] = await Promise.all([once(server, 'message'), talk(gw, 'hello')]);
    return JSON.parse(/^<46>1 \S+ \S+ apisix \d+ - - (.*)\n$/.exec(message)[1]);
  };
  expect((await route(syslog)).json.warnings).toEqual([expect.stringContaining('without `log_format`')]);
  await talk(gw);
  await expect.poll(gw.log).toContain('syslog has no log_format');

  await gw.admin.put('/plugin_metadata/syslog', { log_format: { client: '$remote_addr' } });
  expect(await entry()).toEqual({ client: '127.0.0.1', route_id: '1' });
  const log_format = { bytes: '$bytes_received/$bytes_sent', status: '$status', node: '$upstream_addr', no: '$uri' };
  expect((await route({ ...syslog, log_format })).json.warnings).toEqual([expect.stringContaining('`uri`')]);
  expect(await entry()).toEqual({ bytes: '5/1', status: '200', node: node.address, route_id: '1' });
});

test.each([
  { key: 'realip_remote_addr' },
  { key: 'protocol' },
  { key: 'request_time' },
  { hash_on: 'consumer' },
  { hash_on: 'vars_combinations', key: '$request_id$upstream_uri$remote_port' },
])('chash with %j serves a connection', async (hashing) => {
  await using node = await startNode('a');
  await using gw = await start();
  await gw.admin.put('/stream_routes/1', { upstream: { ...node.config, type: 'chash', ...hashing } });
  expect(await talk(gw)).toBe('a');
});

test('a plugin that throws closes the connection, and the slots of the others come back', async () => {
  const fail = () => {
    throw new Error('out of order');
  };
  const plugin = builtInStreamPlugins.find(({ name }) => name === 'prometheus');
  const spy = vi.spyOn(plugin, 'compile').mockReturnValue({ preread: fail, log: fail });
  onTestFinished(() => spy.mockRestore());
  await using node = await startNode('a');
  await using gw = await start();
  const plugins = { 'limit-conn': ONE_AT_A_TIME };
  await gw.admin.put('/stream_routes/1', { upstream: node.config, plugins: { ...plugins, prometheus: {} } });
  expect([await talk(gw), gw.log()]).toEqual(['', expect.stringContaining('plugin=prometheus cause="out of order"')]);
  await gw.admin.put('/stream_routes/1', { upstream: node.config, plugins });
  expect(await talk(gw)).toBe('a');
});

test('the APIs list the plugins of `stream_plugins`, and refuse any other by name', async () => {
  await using gw = await start({ stream_plugins: ['syslog', 'mqtt-proxy', 'limit-conn'] });
  const get = async (path) => (await gw.admin.get(`/plugins${path}subsystem=stream`)).json;
  expect(await get('/list?')).toEqual(['limit-conn', 'syslog']);
  expect((await get('/limit-conn?')).required).toContain('key');
  expect((await get('?all=true&')).syslog).toMatchObject({ priority: 401, metadata_schema: {} });
  expect((await gw.control('/v1/schema')).json.stream_plugins).toEqual(await get('?all=true&'));
  expect(gw.log()).toContain('gw lacks these stream plugins, which config.yaml lists: mqtt-proxy');

  const refusal = async (name) =>
    (await gw.admin.tryPut('/stream_routes/1', { plugins: { [name]: {} } })).json.error_msg;
  expect(await refusal('prometheus')).toContain('add it to `stream_plugins`');
  expect(await refusal('mqtt-proxy')).toContain('is not a stream plugin that gw has');
  expect(await refusal('key-auth')).toContain('is not a stream plugin that gw has');
});

test('a stored route whose plugin is switched off closes its connections', async () => {
  await using node = await startNode('a');
  const configFile = tempFile('config.yaml', JSON.stringify(PORTS));
  await using gw = await startGateway({ configFile });
  const plugins = { 'ip-restriction': { whitelist: ['127.0.0.1'] } };
  await gw.admin.put('/stream_routes/1', { upstream: node.config, plugins });
  expect(await talk(gw)).toBe('a');
  writeFileSync(configFile, JSON.stringify({ ...PORTS, stream_plugins: ['syslog'] }));
  await gw.admin.put('/plugins/reload');
  expect([await talk(gw), gw.log()]).toEqual(['', expect.stringContaining('add it to `stream_plugins`')]);
});
