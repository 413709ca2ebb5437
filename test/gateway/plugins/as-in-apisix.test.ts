// What a running APISIX 3.18 does where its documentation is silent or wrong. `npm run test:apisix` found each.
import { createHmac } from 'node:crypto';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { startGateway } from '../../support/gateway.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

let [gw, upstream, service] = [];
beforeEach(async () => {
  [gw, upstream, service] = await Promise.all([startGateway(), startEcho(), startEcho()]);
  await gw.admin.put('/consumers/guest', {});
  await gw.admin.put('/consumers/ada', {
    plugins: {
      'key-auth': { key: 'k' },
      'basic-auth': { username: 'ada', password: 'pw' },
      'hmac-auth': { key_id: 'k', secret_key: 's' },
      'jwt-auth': { key: 'k', secret: 's' },
    },
  });
});
afterEach(() => Promise.all([gw, upstream, service].map((server) => server.close())));

const serve = (plugins, to = upstream) => gw.admin.put('/routes/1', { uri: '/*', upstream: to.config, plugins });
async function through(plugins, path = '/', options = {}) {
  await serve(plugins);
  return gw.request(path, options);
}
const hmac = (text) => createHmac('sha256', 's').update(text).digest('base64');
const basic = (login) => ({ authorization: `Basic ${btoa(login)}` });

function signed(target, date = new Date().toUTCString()) {
  const signature = hmac(`k\nGET ${target}\ndate: ${date}\n`);
  const fields = `keyId="k",algorithm="hmac-sha256",headers="@request-target date",signature="${signature}"`;
  return { date, authorization: `Signature ${fields}` };
}

function paddedToken() {
  const parts = `${btoa('{"alg":"HS256" }')}.${btoa('{"key":"k"}')}`;
  return { authorization: `${parts}.${hmac(parts).replaceAll('+', '-').replaceAll('/', '_')}` };
}

const asctime = () => new Date().toUTCString().replace(/(\w+), (\d+) (\w+) (\d+) (\S+) GMT/, '$1 $3 $2 $5 $4');

test.each([
  ['key-auth', 'the first of two headers', '/', () => ({ apikey: ['k', 'other'] }), 200],
  ['key-auth', 'the second of two', '/', () => ({ apikey: ['other', 'k'] }), 401],
  ['basic-auth', "echo's line break", '/', () => basic('ada:pw\n'), 200],
  ['basic-auth', 'more after a colon', '/', () => basic('ada:pw:more'), 200],
  ['basic-auth', 'a longer password', '/', () => basic('ada:pw more'), 401],
  ['jwt-auth', 'padded parts', '/', paddedToken, 200],
  ['hmac-auth', 'the decoded path', '/a%20b?c=%20', () => signed('/a b?c=%20'), 200],
  ['hmac-auth', 'the path as sent', '/a%20b', () => signed('/a%20b'), 200],
  ['hmac-auth', 'a query, for a path', '/a%3Fb', () => signed('/a?b'), 401],
  ['hmac-auth', "C's form of a date", '/', () => signed('/', asctime()), 200],
])('%s, with %s', async (plugin, _, path, headers, status) => {
  expect((await through({ [plugin]: {} }, path, { headers: headers() })).status).toBe(status);
});

test('key-auth hides both keys of a request that goes on as anonymous', async () => {
  const plugins = { 'key-auth': { anonymous_consumer: 'guest', hide_credentials: true } };
  const { json } = await through(plugins, '/?apikey=k', { headers: { apikey: 'wrong' } });
  expect([json.url, json.headers.apikey]).toEqual(['/', undefined]);
});

test("of a consumer's two entries in allowed_by_methods, the first counts", async () => {
  const allowed_by_methods = ['POST', 'GET'].map((method) => ({ user: 'ada', methods: [method] }));
  const plugins = { 'key-auth': {}, 'consumer-restriction': { allowed_by_methods } };
  expect((await through(plugins, '/?apikey=k')).status).toBe(403);
});

test('$request_uri is normalised in a rule, but not in ngx.var or a redirect', async () => {
  const path = '/x/../%61%3F?b=%20';
  const functions = ['return function() ngx.req.set_header("ngx", ngx.var.request_uri) end'];
  const plugins = {
    'proxy-rewrite': { uri: '/new$request_uri', headers: { rule: '$request_uri', real: '$real_request_uri' } },
    'serverless-pre-function': { functions },
  };
  const { json } = await through(plugins, path);
  expect(json).toMatchObject({ url: '/new/a%3F?b=%20', headers: { rule: '/a%3F?b=%20', real: path, ngx: path } });
  expect((await through({ redirect: { uri: '$request_uri' } }, path)).headers.location).toBe(path);
});

test('uri-blocker tries the decoded path with the query as sent', async () => {
  expect((await through({ 'uri-blocker': { block_rules: ['^/a\\?b=%20'] } }, '/%61?b=%20')).status).toBe(403);
});

test("forward-auth's service gets the normalised path, the client's Host if asked, and a User-Agent", async () => {
  const plugins = { 'forward-auth': { uri: `http://${service.address}`, request_headers: ['Host'] } };
  await through(plugins, '/open/../%61dmin/a%20b?c', { headers: { host: 'shop.test' } });
  expect(service.requests.at(-1).headers).toMatchObject({
    'x-forwarded-uri': '/admin/a%20b?c',
    host: 'shop.test',
    'user-agent': expect.stringMatching(/^gw\//),
  });
});

test('headers are added, set and then removed, and one that cannot be repeated is replaced', async () => {
  const edits = {
    add: { authorization: 'own', empty: '$arg_none' },
    set: { gone: '1', target: '$upstream_host$upstream_uri' },
    remove: ['gone'],
  };
  const plugins = { 'proxy-rewrite': { uri: '/new', host: 'new.test', headers: edits } };
  const { headers } = (await through(plugins, '/', { headers: { authorization: 'theirs' } })).json;
  expect([headers.authorization, headers.empty, headers.gone]).toEqual(['own', '', undefined]);
  expect(headers.target).toBe('new.test/new');
});

test.each([
  ['no', 'text/plain; charset=utf-8'],
  ['{"why": "no"}', 'application/json'],
])('a refusal whose body becomes %s has the type %s', async (body, type) => {
  expect((await through({ 'key-auth': {}, 'response-rewrite': { body } })).headers['content-type']).toBe(type);
});

test("redirect's replacement has $$ for a dollar sign", async () => {
  expect((await through({ redirect: { regex_uri: ['^/(a)', '/$$$1'] } }, '/a')).headers.location).toBe('/$a');
});

test("cors names the origin for a * in the metadata, and drops the upstream's allowed headers", async () => {
  await using origin = await startHttp((_, response) => response.setHeader('access-control-allow-headers', 'a').end());
  await gw.admin.put('/plugin_metadata/cors', { allow_origins: { all: '*' } });
  await serve({ cors: { allow_origins_by_metadata: ['all'], allow_headers: '**' } }, origin);
  const { headers } = await gw.request('/', { headers: { origin: 'http://a.test' } });
  expect(headers['access-control-allow-origin']).toBe('http://a.test');
  expect(headers['access-control-allow-headers']).toBeUndefined();
  await serve({ cors: { allow_origins_by_metadata: ['all'], allow_origins: '**' } });
  expect((await gw.request('/')).headers['access-control-allow-origin']).toBeUndefined();
});

test('limit-count takes any spelling of a whole number, and prefixes only a name with RateLimit- in it', async () => {
  await gw.admin.put('/plugin_metadata/limit-count', { remaining_header: 'X-Left' });
  const rules = [{ count: '$arg_n', time_window: 60, key: '$uri' }];
  const { headers } = await through({ 'limit-count': { rules } }, '/?n=07.0');
  expect(headers).toMatchObject({ 'x-1-ratelimit-limit': '7', 'x-left': '6' });
});

test('limit-conn passes over a rule whose number has no value', async () => {
  const rules = ['$arg_none', 1].map((conn) => ({ conn, burst: 0, key: '$uri' }));
  expect((await through({ 'limit-conn': { rules, default_conn_delay: 1 } })).status).toBe(200);
});

test("traffic-label's action without headers leaves the request to the next rule", async () => {
  const rules = [{ actions: [{ weight: 1 }] }, { actions: [{ set_headers: { lane: 'rest' } }] }];
  expect((await through({ 'traffic-label': { rules } })).json.headers.lane).toBe('rest');
});

test("mocking fills variables into a schema's examples", async () => {
  const response_schema = { properties: { path: { type: 'string', example: 'é $uri' } } };
  expect((await through({ mocking: { response_schema } }, '/%22')).json).toEqual({ path: 'é /"' });
});

test('a mirror gets a small chunked body with its length', async () => {
  const request = { method: 'POST', body: 'abc', headers: { 'transfer-encoding': 'chunked' } };
  await through({ 'proxy-mirror': { host: `http://${service.address}` } }, '/copy', request);
  await expect.poll(() => service.requests.at(-1)).toMatchObject({ url: '/copy', headers: { 'content-length': '3' } });
});

test('request-validation warns that it fills in no default', async () => {
  const body_schema = { properties: { list: { items: { properties: { size: { default: 1 } } } } } };
  expect((await serve({ 'request-validation': { body_schema } })).text).toMatch(
    /size\.default. is filled in by APISIX/,
  );
});

test("a log entry has APISIX's types, also in a list, and says when no route matched", async () => {
  const log_format_extra = { list: ['$body_bytes_sent', '$balancer_port'] };
  const logger = { uri: `http://${service.address}/logs`, batch_max_size: 1, log_format_extra };
  const lastEntry = () => JSON.parse(service.requests.at(-1).body);
  const { text } = await through({ 'http-logger': logger }, '/?flag');
  await expect.poll(lastEntry).toMatchObject({
    request: { querystring: { flag: true } },
    list: [String(text.length), Number(upstream.address.split(':')[1])],
  });
  await gw.admin.delete('/routes/1');
  await gw.admin.put('/global_rules/1', { plugins: { 'http-logger': logger } });
  await gw.request('/', { headers: { host: 'shop.test' } });
  await expect.poll(lastEntry).toMatchObject({ route_id: 'no-matched', service_id: 'shop.test' });
});

test('limit-count says so when Redis is down', async () => {
  const redis = { policy: 'redis', redis_host: '127.0.0.1', redis_port: Number((await closedAddress()).split(':')[1]) };
  const { json } = await through({ 'limit-count': { count: 1, time_window: 60, ...redis } });
  expect(json).toEqual({ error_msg: 'failed to limit count' });
});

test("a preflight may send grpc-web's headers as well as those that cors lists", async () => {
  const plugins = { 'grpc-web': {}, cors: { allow_headers: 'authorization' } };
  const { headers } = await through(plugins, '/', { method: 'OPTIONS' });
  expect(headers['access-control-allow-headers']).toBe('authorization, content-type,x-grpc-web,x-user-agent');
});
