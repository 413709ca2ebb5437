import { expect, test } from 'vitest';
import { multiAuth } from '../../../gateway/plugins/authentication/multi-auth.ts';
import { keyed, startProxyTo, withKey } from '../../support/gateway.ts';
import { startEcho } from '../../support/upstreams.ts';

async function start(upstream, conf) {
  const gw = await startProxyTo(upstream, { plugins: { 'multi-auth': conf } });
  await gw.admin.put('/consumers/ada', keyed('ada-key', { plugins: { 'limit-count': { count: 1, time_window: 60 } } }));
  await gw.admin.put('/consumers/bo', { plugins: { 'basic-auth': { username: 'bo', password: 'secret' } } });
  return gw;
}

test("any method admits, with the consumer's own plugins; with none, the log says why", async () => {
  await using upstream = await startEcho();
  await using gw = await start(upstream, multiAuth.example);
  const explained = await gw.admin.gw('/explain', { method: 'GET', url: '/', headers: [['apikey', 'ada-key']] });
  expect(explained.json.consumer).toBe('ada');
  expect(await gw.statuses('/', [withKey('ada-key'), withKey('ada-key'), { auth: 'bo:secret' }])).toEqual([
    200, 503, 200,
  ]);
  expect(upstream.requests.map(({ headers }) => [headers['x-consumer-username'], headers.apikey])).toEqual([
    ['ada', undefined],
    ['bo', undefined],
  ]);
  expect(await gw.request('/', withKey('hunter2'))).toMatchObject({
    status: 401,
    json: { message: 'Authorization Failed' },
    headers: { 'www-authenticate': 'Basic realm="basic", apikey realm="key"' },
  });
  expect(gw.log()).toContain('key-auth: Invalid API key in request');
  expect(gw.log()).not.toContain('hunter2');
});

test('a method that fails does not hide the header from the next', async () => {
  await using upstream = await startEcho();
  const auth_plugins = [{ 'key-auth': { header: 'Authorization', hide_credentials: true } }, { 'basic-auth': {} }];
  await using gw = await start(upstream, { auth_plugins });
  expect(await gw.statuses('/', [{ auth: 'bo:secret' }, { auth: 'bo:wrong' }])).toEqual([200, 401]);

  for (const [entry, message] of [
    [{ 'public-api': {} }, 'is not a plugin that consumers hold credentials for'],
    [{ cors: {} }, 'cannot run inside another plugin'],
    [{ 'key-aut': {} }, 'did you mean `key-auth`'],
    [{ 'key-auth': { _meta: { disable: true } } }, 'cannot be used inside another plugin'],
  ]) {
    const plugins = { 'multi-auth': { auth_plugins: [{ 'basic-auth': {} }, entry] } };
    expect((await gw.admin.tryPut('/routes/2', { uri: '/x', plugins })).json.error_msg).toContain(message);
  }
});
