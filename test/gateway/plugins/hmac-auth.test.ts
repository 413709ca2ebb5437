import { hash } from 'node:crypto';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { hmacAuth } from '../../../gateway/plugins/authentication/hmac-auth/index.ts';
import { startGateway } from '../../support/gateway.ts';
import { signed } from '../../support/hmac.ts';
import { startEcho } from '../../support/upstreams.ts';

let gw, upstream;
const guard = (name, conf) =>
  gw.admin.put(`/routes/${name}`, { uri: `/${name}*`, upstream: upstream.config, plugins: { 'hmac-auth': conf } });
const credential = (key_id, secret_key) => ({ plugins: { 'hmac-auth': { key_id, secret_key } } });
const changed = (request, headers) => ({ ...request, headers: { ...request.headers, ...headers } });
const edited = (request, from, to) =>
  changed(request, { authorization: request.headers.authorization.replace(from, to) });
const dated = (seconds) => ({ headers: { date: new Date(Date.now() + seconds * 1000).toUTCString() } });

beforeEach(async () => {
  upstream = await startEcho();
  gw = await startGateway({ config: { nginx_config: { error_log_level: 'info' } } });
  await gw.admin.put('/consumers/ada', credential('ada-key', 'ada-secret'));
  await guard('a', hmacAuth.example);
});
afterEach(() => Promise.all([gw.close(), upstream.close()]));

test('the example admits a signed request, with each algorithm', async () => {
  for (const digest of ['sha1', 'sha256', 'sha512']) {
    const { headers } = (await gw.request('/a/%7Eb?x=1+2', signed('/a/%7Eb?x=1+2', { digest }))).json;
    expect([headers['x-consumer-username'], headers.authorization]).toEqual(['ada', undefined]);
  }
});

test('a credential, its secret and a signed header may be in any script', async () => {
  await gw.admin.put('/consumers/ada/credentials/second', credential('zoë', 'пароль'));
  const request = signed('/a', { keyId: 'zoë', secret: 'пароль', headers: { 'X-Name': '日本' } });
  expect((await gw.request('/a', request)).json.headers['x-credential-identifier']).toBe('second');
});

const FLAWED = [
  ['another secret', () => signed('/a', { secret: 'guess' }), 'not the HMAC'],
  ['another query', () => signed('/a?x'), 'not the HMAC'],
  ['another method', () => ({ ...signed('/a'), method: 'DELETE' }), 'not the HMAC'],
  ['a changed header', () => changed(signed('/a', { headers: { a: '1' } }), { a: ['1', '2'] }), 'not the HMAC'],
  ['a shortened signature', () => edited(signed('/a'), /.{8}"$/, '"'), 'not the HMAC'],
  ['an unknown key', () => signed('/a', { keyId: 'bo' }), 'no consumer'],
  ['an unknown algorithm', () => signed('/a', { digest: 'md5' }), 'allowed_algorithms'],
  ['an old date', () => signed('/a', dated(-310)), 'clock_skew'],
  ['a future date', () => signed('/a', dated(310)), 'clock_skew'],
  ['a date without a zone', () => signed('/a', { headers: { date: new Date().toUTCString().slice(0, -4) } }), 'GMT'],
  ['an unsigned target', () => signed('/a', { covers: ['date'] }), 'does not cover @request-target'],
  ['a listed header that is absent', () => edited(signed('/a'), ' date', ' date gone'), 'request lacks'],
  ['a header listed twice', () => signed('/a', { covers: ['@request-target', 'date', 'date'] }), 'repeats'],
  ['two key ids', () => edited(signed('/a'), 'keyId', 'keyId="bo",keyId'), 'repeats'],
];

test('a flawed signature is refused, and only the log says why', async () => {
  for (const [name, request, cause] of FLAWED) {
    const { status, json, headers } = await gw.request('/a', request());
    expect([status, json, headers['www-authenticate']], name).toEqual([
      401,
      { message: "client request can't be validated" },
      'hmac realm="hmac"',
    ]);
    expect(gw.log().trimEnd().split('\n').at(-1), name).toContain(cause);
  }
  expect(gw.log()).not.toContain('ada-secret');
});

test('a route narrows the algorithms, and may have an anonymous consumer', async () => {
  await gw.admin.put('/consumers/guest', {});
  await guard('open', { allowed_algorithms: ['hmac-sha512'], anonymous_consumer: 'guest', signed_headers: ['Date'] });
  const who = async (request) => (await gw.request('/open', request)).json.headers['x-consumer-username'];
  const requests = [signed('/open', { digest: 'sha512' }), signed('/open'), { auth: 'a:b' }, {}];
  expect(await Promise.all(requests.map(who))).toEqual(['ada', 'guest', 'guest', 'guest']);
});

test('a body must have its digest, and fit the limit, also in chunks', async () => {
  const conf = { validate_request_body: true, max_req_body_size: 5 };
  expect((await guard('body', conf)).text).toContain('lacks digest');
  expect((await guard('body', { ...conf, signed_headers: ['date', 'digest'] })).json.warnings).toBeUndefined();
  const post = (body) =>
    signed('/body', { method: 'POST', body, headers: { digest: `SHA-256=${hash('sha256', body, 'base64')}` } });
  const chunked = (body) => changed(post(body), { 'transfer-encoding': 'chunked' });
  expect((await gw.request('/body', chunked('cart'))).json.body).toBe('cart');
  const requests = [post(''), { ...post('cart'), body: 'card' }, post('basket'), chunked('basket')];
  expect(await gw.statuses('/body', requests)).toEqual([200, 401, 413, 413]);
});
