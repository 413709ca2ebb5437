// The production install: its size, its list of bundled libraries, and each of those at work. The other tests run the
// source, so they do not see what bundling breaks.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { join } from 'node:path';
import { JsonStrictValidator } from '@cyclonedx/cyclonedx-library/Validation';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { shellWord } from '../../src/text/shell.ts';
import { certificate } from '../support/certificates.ts';
import { tempFile, tempFolder } from '../support/folders.ts';
import { install, run, tarball, usersEnv } from '../support/install.ts';
import { lacks } from '../support/programs.ts';
import { startCollector } from '../support/telemetry.ts';
import { openTerminal } from '../support/terminal.ts';
import { listen, startEcho, startHttp } from '../support/upstreams.ts';
import { newWorkshop } from '../support/workshop.ts';

const MAX_INSTALL_MB = 80;
const soon = (read) => expect.poll(read, { timeout: 60_000 });

async function expectToBeLight(place) {
  const megabytes = (Number.parseInt(await run(place, ['du', '-sk', 'node_modules']), 10) * 1024) / 1e6;
  console.log(`The production install takes ${megabytes.toFixed(1)} MB of disk.`);
  expect(megabytes).toBeLessThan(MAX_INSTALL_MB);
}

async function expectToListItsLibraries(place, root) {
  const [text, notices] = ['sbom.cdx.json', 'LICENSES.txt'].map((name) =>
    readFileSync(join(root, 'dist/bundle', name), 'utf8'),
  );
  const { specVersion, components } = JSON.parse(text);
  expect(await new JsonStrictValidator(specVersion).validate(text)).toBeNull();
  expect(text).not.toMatch(/timestamp|serialNumber|:\/\/|node_modules/);

  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const purls = components.map(({ purl }) => decodeURIComponent(purl));
  const direct = [
    '@kubernetes/client-node',
    '@opentelemetry/otlp-transformer',
    '@smithy/signature-v4',
    'fzstd',
    'graphql',
    'ink',
  ];
  for (const name of [...direct, 'js-yaml', 'fast-xml-parser']) {
    expect(purls).toContain(`pkg:npm/${name}@${packages[`node_modules/${name}`].version}`);
    expect(existsSync(join(place, 'node_modules', name))).toBe(false);
  }
  const names = components.map(({ group, name }) => (group ? `${group}/${name}` : name));
  expect(names).toEqual(expect.arrayContaining(['llhttp', 'jsep', 'iregexp-check']));
  // One is installed beside the bundle, one only builds it, and the last is in the part of a library that is not used.
  expect(names.filter((name) => ['lmdb', 'typescript', 'tar-fs'].includes(name))).toEqual([]);
  expect(names.filter((name) => !notices.includes(`== ${name} `))).toEqual([]);
}

async function expectToExportSpans({ put, proxyUrl }) {
  await using upstream = await startEcho();
  await using collector = await startCollector(() => 200);
  await put('plugin_metadata/opentelemetry', { collector: { address: collector.url } });
  const plugins = { opentelemetry: { sampler: { name: 'parent_base' } } };
  await put('routes/traced', { uri: '/traced', upstream: upstream.config, plugins });
  const trace = '0af7651916cd43dd8448eb211c80319c';
  await fetch(`${proxyUrl}/traced`, { headers: { traceparent: `00-${trace}-b7ad6b7169203331-01` } });

  await soon(() => collector.posts).toHaveLength(1);
  const [{ url, body }] = collector.posts;
  const span = upstream.requests[0].headers.traceparent.split('-')[2];
  expect(url).toBe('/v1/traces');
  // Fields 1 and 2 of a span, of 16 and 8 bytes.
  expect(body.toString('hex')).toContain(`0a10${trace}1208${span}`);
  expect(body.toString()).toContain('GET /traced');
}

async function expectToRouteOnBodies({ put, proxyUrl }) {
  await using upstream = await startEcho();
  const headers = { 'content-type': 'application/json' };
  const statusOf = async (uri, body) =>
    (await fetch(proxyUrl + uri, { method: 'POST', headers, body: JSON.stringify(body) })).status;
  const route = (id, term) => put(`routes/${id}`, { uri: `/${id}`, vars: [term], upstream: upstream.config });

  await route('graphql', ['graphql_name', '==', 'orders']);
  expect(await statusOf('/graphql', { query: 'query orders { id }' })).toBe(200);
  expect(await statusOf('/graphql', { query: 'query users { id }' })).toBe(404);
  await route('jsonpath', ['post_arg.items[*].type', 'has', 'book']);
  expect(await statusOf('/jsonpath', { items: [{ type: 'pen' }, { type: 'book' }] })).toBe(200);
  expect(await statusOf('/jsonpath', { items: [{ type: 'pen' }] })).toBe(404);
}

async function expectToCache({ put, proxyUrl }) {
  await using upstream = await startEcho();
  const plugins = { 'proxy-cache': { cache_strategy: 'memory', cache_zone: 'memory_cache' } };
  await put('routes/cached', { uri: '/cached', upstream: upstream.config, plugins });
  await soon(async () => (await fetch(`${proxyUrl}/cached`)).headers.get('apisix-cache-status')).toBe('HIT');
}

async function expectToUnpackZstd({ put, proxyUrl }) {
  // One frame, with the letter a four times.
  const frame = Buffer.from('28b52ffd005823000061', 'hex');
  await using upstream = await startHttp((_, response) => response.setHeader('content-encoding', 'zstd').end(frame));
  const plugins = { 'response-rewrite': { filters: [{ regex: 'a', replace: 'b' }] } };
  await put('routes/zstd', { uri: '/zstd', upstream: upstream.config, plugins });
  expect(await (await fetch(`${proxyUrl}/zstd`)).text()).toBe('baaa');
}

async function expectToSignForAws({ put, proxyUrl }) {
  await using lambda = await startEcho();
  const authorization = { iam: { accesskey: 'id', secretkey: 'hush' } };
  const plugins = { 'aws-lambda': { function_uri: `http://${lambda.address}/run`, authorization } };
  await put('routes/lambda', { uri: '/lambda', plugins });
  const { headers } = await (await fetch(`${proxyUrl}/lambda?a=b`)).json();
  expect(headers.authorization).toMatch(/^AWS4-HMAC-SHA256 Credential=id\/.*Signature=[0-9a-f]{64}$/);
}

async function expectToMockXml(bin) {
  const schema = { type: 'object', xml: { name: 'order' }, properties: { id: { type: 'integer', minimum: 7 } } };
  const responses = { 200: { description: 'An order', content: { 'application/xml': { schema } } } };
  const api = { openapi: '3.0.3', info: { title: 'shop', version: '1' }, paths: { '/order': { get: { responses } } } };
  const args = ['import', 'openapi', tempFile('api.json', JSON.stringify(api)), '--mock', '-o', 'json'];
  expect(await run('.', [bin, ...args], { GW_HOME: tempFolder() })).toMatch(/<order>.*<id>7<\/id>/);
}

async function expectToDrawTheUi(bin, { adminUrl, key }) {
  // ink takes DEV as a call for its debugger.
  const terminal = await openTerminal({ GW_HOME: tempFolder(), DEV: 'true' });
  await terminal.enter(
    `${[process.execPath, bin, '--server', adminUrl, '--key', key].map(shellWord).join(' ')}; echo left $?`,
  );
  await soon(terminal.screen).toContain('/traced');
  await terminal.press('q');
  await terminal.shows('left 0');
}

async function expectToKeepALessonAboveAShell(bin) {
  const { env } = await newWorkshop({ env: { SHELL: '/bin/sh' } });
  const terminal = await openTerminal(env);
  await terminal.enter(`${[process.execPath, bin].map(shellWord).join(' ')} workshop shell`);
  await soon(terminal.screen).toMatch(/Why a gateway.*━━ The workshop's shell.*\n[$#]/s);
}

/** An HTTP or a SOCKS5 proxy, which takes every tunnel to `port`. */
function startProxy(scheme, port) {
  function tunnel(client) {
    const server = net.connect(port, '127.0.0.1').on('error', () => client.destroy());
    client.on('error', () => {}).on('close', () => server.destroy());
    client.pipe(server).pipe(client);
  }
  const connect = http.createServer().on('connect', (_, client) => {
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    tunnel(client);
  });
  const socks = net.createServer((client) => {
    client.on('error', () => {});
    client.once('data', () => {
      client.write(Buffer.from([5, 0]));
      client.once('data', () => {
        client.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
        tunnel(client);
      });
    });
  });
  return listen(scheme === 'http' ? connect : socks);
}

/** For each kind of user: what a kubeconfig has, and what the API server must then see. */
function kubeconfigUsers(authority) {
  const client = certificate('ada', authority);
  const printing = (value) => tempFile('print.cjs', `console.log(${JSON.stringify(JSON.stringify(value))})`);
  const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
  const apiVersion = 'client.authentication.k8s.io/v1';
  const credential = printing({ apiVersion, kind: 'ExecCredential', status: { token: 'from-exec' } });
  const command = { 'cmd-path': process.execPath, 'cmd-args': printing({ token: 'from-gcp', until: '2999-01-01' }) };
  const gcp = { ...command, 'token-key': '{.token}', 'expiry-key': '{.until}' };
  const idToken = `e30.${Buffer.from('{"exp":32503680000}').toString('base64url')}.c2ln`;
  return {
    token: [{ token: 'plain' }, bearer('plain')],
    certificate: [
      { 'client-certificate-data': btoa(client.cert), 'client-key-data': btoa(client.key) },
      { client: 'ada' },
    ],
    exec: [{ exec: { apiVersion, command: process.execPath, args: [credential] } }, bearer('from-exec')],
    gcp: [{ 'auth-provider': { name: 'gcp', config: gcp } }, bearer('from-gcp')],
    oidc: [{ 'auth-provider': { name: 'oidc', config: { 'id-token': idToken } } }, bearer(idToken)],
  };
}

async function expectToReadKubeconfigs(bin, { adminUrl, key }) {
  const authority = certificate('kubernetes');
  const tls = { ...authority, ca: authority.cert, requestCert: true, rejectUnauthorized: false };
  const users = kubeconfigUsers(authority);

  async function firstCallOf(user, apiServer, more = {}) {
    const trust = { 'certificate-authority-data': btoa(authority.cert), 'tls-server-name': 'kubernetes' };
    const cluster = { server: `https://${apiServer.address}`, ...trust, ...more };
    const kubeconfig = tempFile(
      'kubeconfig',
      [
        `clusters: [{name: test, cluster: ${JSON.stringify(cluster)}}]`,
        `users: [{name: me, user: ${JSON.stringify(user)}}]`,
        'contexts: [{name: test, context: {cluster: test, user: me}}]',
        'current-context: test',
      ].join('\n'),
    );
    const flags = ['--kubeconfig', kubeconfig, '--listen', '127.0.0.1:0', '--server', adminUrl, '--key', key];
    const child = spawn(bin, ['k8s', 'controller', ...flags], { env: { ...usersEnv, GW_HOME: tempFolder() } });
    const closed = once(child, 'close');
    let log = '';
    child.stderr.on('data', (text) => (log += text));
    try {
      await soon(() => (apiServer.requests.length > 0 ? 'called' : log)).toBe('called');
    } finally {
      child.kill('SIGKILL');
      await closed;
    }
    expect(log).not.toContain('DeprecationWarning');
    return apiServer.requests[0];
  }

  for (const [kind, [user, seen]] of Object.entries(users)) {
    await using apiServer = await startEcho('kubernetes', tls);
    expect(await firstCallOf(user, apiServer), kind).toMatchObject(seen);
  }
  for (const scheme of ['http', 'socks5']) {
    await using apiServer = await startEcho('kubernetes', tls);
    await using proxy = await startProxy(scheme, apiServer.port);
    const [user, seen] = users.token;
    expect(await firstCallOf(user, apiServer, { 'proxy-url': `${scheme}://${proxy.address}` })).toMatchObject(seen);
    expect(proxy.connections, scheme).toBeGreaterThan(0);
  }
}

test('the production install is light, lists what it bundles, and all of that works', async () => {
  const { place, bin, root } = await install(await tarball('.'), false);
  await expectToBeLight(place);
  await expectToListItsLibraries(place, root);

  const home = tempFolder();
  await using served = await spawnGateway({ bin, home, args: ['--workers', '2'] });
  const key = readFileSync(join(home, 'data/admin.key'), 'utf8').trim();
  async function put(path, value) {
    const request = { method: 'PUT', headers: { 'x-api-key': key }, body: JSON.stringify(value) };
    const response = await fetch(`${served.adminUrl}/apisix/admin/${path}`, request);
    expect(response.ok, await response.text()).toBe(true);
  }
  const gateway = { ...served, key, put };
  await expectToExportSpans(gateway);
  await expectToRouteOnBodies(gateway);
  await expectToCache(gateway);
  await expectToUnpackZstd(gateway);
  await expectToSignForAws(gateway);
  await expectToMockXml(bin);
  if (!lacks('tmux')) await expectToDrawTheUi(bin, gateway);
  if (!lacks('tmux')) await expectToKeepALessonAboveAShell(bin);
  await expectToReadKubeconfigs(bin, gateway);
  expect(await served.stop()).toBe(0);
});
