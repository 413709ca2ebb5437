import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { tempFolder } from '../../support/folders.ts';
import { startProxyTo } from '../../support/gateway.ts';
import { lacks } from '../../support/programs.ts';
import { closedAddress, startHttp } from '../../support/upstreams.ts';

/** A gateway whose route logs these variables. `logged(n)` waits for the nth entry. */
async function startLogging(upstream, names, route = {}) {
  const path = join(tempFolder(), 'log');
  const log_format = Object.fromEntries(names.map((name) => [name, `$${name}`]));
  const gw = await startProxyTo(upstream, {
    ...route,
    plugins: { 'file-logger': { path, log_format }, ...route.plugins },
  });
  const entry = (index) => JSON.parse(readFileSync(path, 'utf8').split('\n')[index]);
  const logged = async (index) => {
    await expect.poll(() => entry(index), { timeout: 5000 }).toBeDefined();
    return entry(index);
  };
  return Object.assign(gw, { logged });
}

const startOrigin = () =>
  startHttp((_request, response) => {
    response
      .setHeader('Server', 'origin')
      .setHeader('Set-Cookie', ['a=1', 'sid=abc; Path=/'])
      .setHeader('X-A', 'theirs');
    setTimeout(() => response.end('ok'), 30);
  });

test('the variables of the connection, the forwarding headers and the upstream', async () => {
  const expected = {
    connection_requests: '2',
    connection_time: expect.stringMatching(/^\d+\.\d{3}$/),
    http2: '',
    request_type: 'traditional_http',
    request_completion: 'OK',
    date_gmt: expect.stringMatching(/^\w+day, \d\d-\w{3}-\d{4} \d\d:\d\d:\d\d GMT$/),
    original_x_forwarded_host: 'claimed',
    original_forwarded: '',
    var_x_forwarded_host: 'a.test:81',
    var_x_forwarded_port: '81',
    upstream_connect_time: 0,
    upstream_header_time: expect.toSatisfy((seconds) => seconds >= 0.025),
    upstream_response_length: '2',
    upstream_cookie_SID: 'abc',
    upstream_http_server: 'origin',
    upstream_http_x_a: 'theirs',
    sent_http_x_a: 'ours',
    sent_http_content_length: '2',
  };
  await using upstream = await startOrigin();
  const names = [...Object.keys(expected), 'connection', 'upstream_bytes_sent', 'upstream_bytes_received'];
  await using gw = await startLogging(upstream, names, {
    plugins: { 'response-rewrite': { headers: { 'X-A': 'ours' } } },
  });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  for (const _ of [1, 2])
    await gw.request('/', { agent, headers: { host: 'a.test:81', 'x-forwarded-host': 'claimed' } });
  const [{ bytesRead, bytesWritten }] = upstream.sockets;
  expect(await gw.logged(1)).toMatchObject({
    ...expected,
    connection: (await gw.logged(0)).connection,
    upstream_bytes_sent: String(bytesRead / 2),
    upstream_bytes_received: String(bytesWritten / 2),
  });
});

test('sizes list every try', async () => {
  await using upstream = await startOrigin();
  const [host, port] = (await closedAddress()).split(':');
  const nodes = [
    { host, port: Number(port), weight: 1, priority: 1 },
    { host: '127.0.0.1', port: upstream.port, weight: 1 },
  ];
  await using gw = await startLogging({ config: { nodes } }, ['upstream_response_length']);
  await gw.request('/');
  expect((await gw.logged(0)).upstream_response_length).toBe('0, 2');
});

test.skipIf(lacks('openssl'))("a client's certificate is spelled as nginx spells it", async () => {
  const [certFile, keyFile] = ['cert', 'key'].map((name) => join(tempFolder(), name));
  const subject = '/DC=x/O=B\\+C; "q"/DC=y/OU=u+UID=7/CN=Zoë /emailAddress=z@a.test';
  const options = 'req -x509 -days 5 -utf8 -multivalue-rdn -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1';
  execFileSync('openssl', [...options.split(' '), '-subj', subject, '-keyout', keyFile, '-out', certFile], {
    stdio: 'ignore',
  });
  const [cert, key] = [certFile, keyFile].map((file) => readFileSync(file, 'utf8'));
  const name = 'emailAddress=z@a.test,CN=Zo\\C3\\AB\\ ,UID=7+OU=u,DC=y,O=B\\+C\\; \\"q\\",DC=x';
  const expected = {
    ssl_cipher: 'TLS_AES_128_GCM_SHA256',
    ssl_session_reused: '.',
    ssl_client_s_dn: name,
    ssl_client_i_dn: name,
    ssl_client_s_dn_legacy: '/DC=x/O=B\\+C; "q"/DC=y/OU=u+UID=7/CN=Zo\\xC3\\xAB /emailAddress=z@a.test',
    ssl_client_raw_cert: cert,
    ssl_client_cert: cert.trim().replaceAll('\n', '\n\t'),
    ssl_client_escaped_cert: encodeURIComponent(cert),
    ssl_client_v_end: expect.stringMatching(/^\w{3} [ \d]\d \d\d:\d\d:\d\d \d{4} GMT$/),
    ssl_client_v_remain: '4',
  };
  await using upstream = await startOrigin();
  await using gw = await startLogging(upstream, Object.keys(expected));
  await gw.admin.put('/ssls/1', { sni: 'a.test', ...certificate('a.test'), client: { ca: cert } });
  await gw.requestTls('a.test', '/', { cert, key, ciphers: expected.ssl_cipher });
  expect(await gw.logged(0)).toMatchObject(expected);
});

test("a variable that gw lacks is named at start if the access log's format has it", async () => {
  const http = {
    access_log: join(tempFolder(), 'log'),
    access_log_format: '$upstream_connect_time $request_body $tcpinfo_rtt',
  };
  await using gw = await startProxyTo({ config: { nodes: {} } }, {}, { config: { nginx_config: { http } } });
  expect(gw.log().match(/uses the variable `\w+`/g)).toEqual(['uses the variable `tcpinfo_rtt`']);
});
