import { expect, onTestFinished, test, vi } from 'vitest';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

async function startGuarded(upstream, conf = {}) {
  const gw = await startProxyTo(upstream, { plugins: { 'key-auth': conf } });
  await gw.admin.put('/consumers/ada', keyed('ada-key'));
  return gw;
}

test('a key comes from the header, or else the query', async () => {
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream, { header: 'X-Key', query: 'k', realm: 'shop' });
  expect((await gw.request('/', { headers: { 'x-key': 'ada-key' } })).status).toBe(200);
  expect((await gw.request('/?k=ada%2Dkey')).status).toBe(200);
  expect((await gw.request('/?k=ada-key', { headers: { 'x-key': 'wrong' } })).json).toEqual({
    message: 'Invalid API key in request',
  });
  expect(await gw.request('/', withKey('ada-key'))).toMatchObject({
    status: 401,
    text: '{"message":"Missing API key in request"}\n',
    headers: { 'www-authenticate': 'apikey realm="shop"' },
  });
});

test('the upstream learns who is calling, and never from the client', async () => {
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream);
  await gw.admin.put('/consumers/bob', { labels: { custom_id: 'c-7' } });
  await gw.admin.put('/consumers/bob/credentials/phone', keyed('bob-key'));
  const forged = {
    'x-consumer-username': 'root',
    x_consumer_custom_id: '0',
    'x-credential-identifier': '0',
    connection: 'x-consumer-username',
  };
  const identity = async (apikey) =>
    Object.entries((await gw.request('/', { headers: { ...forged, apikey } })).json.headers).filter(([name]) =>
      /consumer|credential/.test(name),
    );
  expect(await identity('ada-key')).toEqual([['x-consumer-username', 'ada']]);
  expect((await identity('bob-key')).map(([, value]) => value)).toEqual(['bob', 'c-7', 'phone']);
});

test('a key stops working when it is replaced, or its consumer deleted', async () => {
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream);
  await gw.admin.put('/consumers/ada/credentials/c', keyed('second'));
  await gw.admin.put('/consumers/ada', keyed('new'));
  const keys = ['ada-key', 'new', 'second'].map(withKey);
  expect(await gw.statuses('/', keys)).toEqual([401, 200, 200]);
  await gw.admin.delete('/consumers/ada');
  await gw.admin.put('/consumers/ada', {});
  expect(await gw.statuses('/', keys)).toEqual([401, 401, 401]);
});

test('hide_credentials removes the key and leaves the rest as it came', async () => {
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream, { hide_credentials: true });
  expect((await gw.request('/', withKey('ada-key'))).json.headers.apikey).toBeUndefined();
  expect((await gw.request('/?a=%7e&apikey=ada-key&b')).json.url).toBe('/?a=%7e&b');
  await gw.admin.patch('/routes/1/plugins/proxy-rewrite', { use_real_request_uri_unsafe: true });
  expect((await gw.request('/x?apikey=ada-key')).json.url).toBe('/x');
});

test('without a known key, a request runs as the anonymous consumer, if that exists', async () => {
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream, { anonymous_consumer: 'guest' });
  expect((await gw.request('/')).json).toEqual({ message: 'Invalid user authorization' });
  await gw.admin.put('/consumers/guest', { plugins: { 'limit-count': { count: 2, time_window: 60 } } });
  expect(await gw.statuses('/', [{}, withKey('wrong'), {}, withKey('ada-key')])).toEqual([200, 200, 503, 200]);
  expect(upstream.requests.map(({ headers }) => headers['x-consumer-username'])).toEqual(['guest', 'guest', 'ada']);
});

test('a key can be in the environment; a reference is never itself a key', async () => {
  vi.stubEnv('GW_TEST_KEYS', '{"bob":"from-env"}');
  onTestFinished(() => vi.unstubAllEnvs());
  await using upstream = await startEcho();
  await using gw = await startGuarded(upstream);
  await gw.admin.put('/consumers/bob', keyed('$ENV://GW_TEST_KEYS/bob'));
  const { json } = await gw.admin.put('/consumers/eve', keyed('$env://GW_TEST_UNSET'));
  expect(json.warnings).toEqual([expect.stringContaining('GW_TEST_UNSET is not set')]);
  expect(
    await gw.statuses('/', ['from-env', '$ENV://GW_TEST_KEYS/bob', '$env://GW_TEST_UNSET', ''].map(withKey)),
  ).toEqual([200, 401, 401, 401]);
  expect(gw.log()).not.toContain('from-env');
});
