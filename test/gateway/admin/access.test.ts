import { expect, test } from 'vitest';
import { KEY, startGateway } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';

const withAdmin = (admin) => startGateway({ adminKey: undefined, config: { deployment: { admin } } });
const ROUTES = '/apisix/admin/routes';

test('an admin may write, a viewer only read, and nobody else anything', async () => {
  await using gw = await withAdmin({
    admin_key: [
      { key: 'a', role: 'admin' },
      { key: 'v', role: 'viewer' },
      { key: '', role: 'viewer' },
    ],
  });
  const statuses = async (key) => {
    const headers = key === undefined ? {} : { 'x-api-key': key };
    const calls = [send(gw.adminUrl, ROUTES, { headers }), send(gw.adminUrl, '/gw/status', { headers })];
    calls.push(send(gw.adminUrl, `${ROUTES}/1`, { method: 'DELETE', headers }));
    return (await Promise.all(calls)).map(({ status }) => status);
  };
  expect([await statuses('a'), await statuses('v')]).toEqual([
    [200, 200, 404],
    [200, 200, 401],
  ]);
  for (const key of [undefined, '', 'aa']) expect(await statuses(key)).toEqual([401, 401, 401]);
});

test('replies name the API level', async () => {
  await using gw = await startGateway();
  expect((await gw.admin.get('/routes')).headers.server).toMatch(/^APISIX\/3\.18\.0 \(gw\/[\d.]+\)$/);
});

test('allow_admin turns other addresses away, whatever they claim', async () => {
  await using gw = await startGateway({
    config: { deployment: { admin: { allow_admin: ['192.0.2.0/24'], admin_listen: { ip: '127.0.0.1' } } } },
  });
  const { status, json } = await gw.admin.get('/routes', undefined, { 'x-forwarded-for': '192.0.2.1' });
  expect([status, json.error_msg]).toEqual([403, expect.stringContaining('allow_admin')]);
});

test.each([
  [{}, 200],
  [{ host: 'localhost:9180', origin: 'http://localhost:9180', 'sec-fetch-site': 'same-origin' }, 200],
  [{ origin: 'https://other.example' }, 403],
  [{ origin: 'null' }, 403],
  [{ 'sec-fetch-site': 'cross-site' }, 403],
  [{ host: 'rebound.example', origin: 'http://rebound.example' }, 403],
  [{ host: '127.0.0.1.rebound.example' }, 403],
])('with no key required, %j gets %i', async (headers, status) => {
  await using gw = await withAdmin({ admin_key_required: false });
  const response = await send(gw.adminUrl, ROUTES, { headers });
  expect([response.status, response.headers['access-control-allow-origin']]).toEqual([status, undefined]);
});

test('a key in a cookie counts only from the same site', async () => {
  await using gw = await startGateway();
  const status = async (more) =>
    (await send(gw.adminUrl, ROUTES, { headers: { cookie: `x_api_key=${KEY}`, ...more } })).status;
  expect([await status({}), await status({ origin: 'https://other.example' })]).toEqual([200, 403]);
});
