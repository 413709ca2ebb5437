import { expect, test } from 'vitest';
import { workflow } from '../../../gateway/plugins/traffic/workflow.ts';
import { withSecretsMasked } from '../../../src/client/masking.ts';
import { startGateway, startProxyTo } from '../../support/gateway.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const once = ['limit-count', { count: 1, time_window: 60 }];

test("the first rule that holds acts, its limiter replaces the route's, and explain spends nothing", async () => {
  await using upstream = await startEcho();
  const rules = [...workflow.example.rules, { case: [['arg_tier', '==', 'trial']], actions: [once] }];
  const plugins = { workflow: { rules }, 'limit-count': { count: 2, time_window: 60, rejected_code: 429 } };
  await using gw = await startProxyTo(upstream, { plugins });
  const explain = async (url) => (await gw.admin.gw('/explain', { method: 'GET', url })).json;

  expect(await gw.request('/internal?tier=free')).toMatchObject({
    status: 403,
    json: { error_msg: 'rejected by workflow' },
  });
  expect((await explain('/internal')).outcome).toMatchObject({ status: 403, plugin: 'workflow' });
  expect(await explain('/?tier=free')).toMatchObject({
    depends_on: [expect.stringContaining('limit-count was not run')],
    plugins: [{ name: 'workflow' }, { name: 'limit-count', result: 'filtered' }],
  });
  expect(await gw.statuses('/?tier=free', [{}, {}])).toEqual([200, 503]);
  expect(await gw.statuses('/?tier=trial', [{}, {}])).toEqual([200, 503]);
  expect(await gw.statuses('/', [{}, {}, {}])).toEqual([200, 200, 429]);
});

test('limit-conn as an action gives its place back', async () => {
  const waiting = [];
  await using upstream = await startHttp((request, response) =>
    request.url === '/slow' ? waiting.push(response) : response.end(),
  );
  const action = ['limit-conn', { conn: 1, burst: 0, default_conn_delay: 0.1, key: 'remote_addr' }];
  await using gw = await startProxyTo(upstream, { plugins: { workflow: { rules: [{ actions: [action] }] } } });
  const slow = gw.request('/slow');
  await expect.poll(() => waiting).toHaveLength(1);
  expect((await gw.request('/')).status).toBe(503);
  waiting[0].end();
  await slow;
  expect(await gw.statuses('/', [{}, {}])).toEqual([200, 200]);
});

test("an action's errors name its field, and its secrets are masked", async () => {
  await using gw = await startGateway();
  const routeWith = (action) => ({ uri: '/', plugins: { workflow: { rules: [{ actions: [action] }] } } });
  const errorOf = async (action) => (await gw.admin.tryPut('/routes/1', routeWith(action))).json.error_msg;
  expect(await errorOf(['limit-count', { count: 0, time_window: 1 }])).toContain('rules[0].actions[0][1].count');
  expect(await errorOf(['limit-count', { ...once[1], _meta: { disable: true } }])).toContain('inside another plugin');
  expect(await errorOf(['cors', {}])).toContain('must be one of return, limit-count, limit-conn');
  const plugins = (await gw.admin.get('/plugins?all=true')).json;
  const masked = withSecretsMasked(
    'route',
    routeWith(['limit-count', { redis_password: 'hunter2', key: 'uri' }]),
    plugins,
  );
  expect(masked.plugins.workflow.rules[0].actions[0][1]).toEqual({ redis_password: '********', key: 'uri' });
});
