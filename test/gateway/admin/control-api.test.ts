import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';

test('dumps show objects as they are in effect, without their secrets', async () => {
  await using gw = await startGateway();
  const plugins = { 'limit-count': { count: 1, time_window: 1, redis_password: 's3cret' } };
  await gw.admin.put('/upstreams/u', { nodes: { 'shop.test': 2 } });
  await gw.admin.put('/services/s', { upstream_id: 'u' });
  await gw.admin.put('/routes/r', { uri: '/', service_id: 's', plugins });
  expect((await gw.control('/v1/upstreams')).json).toMatchObject([
    {
      key: '/apisix/upstreams/u',
      has_domain: true,
      value: { scheme: 'http', nodes: [{ host: 'shop.test', port: 80, weight: 2 }] },
    },
  ]);
  expect((await gw.control('/v1/route/r')).json.value).toMatchObject({
    status: 1,
    plugins: { 'limit-count': { rejected_code: 503, redis_password: '********' } },
  });
  expect([(await gw.control('/v1/service/s')).status, (await gw.control('/v1/service/x')).status]).toEqual([200, 404]);
  expect((await gw.control('/v1/schema')).json).toMatchObject({
    main: { route: { type: 'object' } },
    plugins: { 'key-auth': { type: 'auth' } },
  });
});

test('a reload loads the plugins again, or says why not', async () => {
  const answering = (status) =>
    `export default { name: 'mine', priority: 1, schema: {}, compile: () => ({ access: () => ({ status: ${status} }) }) }`;
  const file = tempFile('mine.ts', answering(201));
  await using gw = await startGateway({ pluginFiles: [file] });
  await gw.admin.put('/routes/1', { uri: '/', plugins: { mine: {} } });
  async function reloadWith(source) {
    writeFileSync(file, source);
    return [(await gw.control('/v1/plugins/reload', { method: 'PUT' })).status, (await gw.request('/')).status];
  }
  expect(await reloadWith(answering(202))).toEqual([200, 202]);
  expect(await reloadWith('export default {')).toEqual([400, 202]);
});

test('a rebound name cannot read it', async () => {
  await using gw = await startGateway();
  expect((await gw.control('/v1/routes', { headers: { host: 'rebound.example' } })).status).toBe(403);
});

test('the status API answers on its own port and on the control port', async () => {
  await using gw = await startGateway({ config: { apisix: { status: { port: 0 } } } });
  const own = (path) => send(`http://127.0.0.1:${gw.portOf('status')}`, path);
  for (const response of await Promise.all([own('/status'), own('/status/ready'), gw.control('/status/ready')])) {
    expect(response.json).toEqual({ status: 'ok' });
  }
  expect((await own('/v1/routes')).status).toBe(404);
});
