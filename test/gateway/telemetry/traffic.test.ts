import { describe, expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFolder } from '../../support/folders.ts';
import { KEY, keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { lua } from '../../support/lua.ts';
import { startWithRoles } from '../../support/roles.ts';
import { closedAddress, startEcho, startHttp } from '../../support/upstreams.ts';

const read = async (gw, path) => (await gw.admin.gw(path)).json;
const repeat = (count, request) => Promise.all(Array.from({ length: count }, (_, index) => request(index)));
const sumOf = (points, field) => points.reduce((sum, point) => sum + point[field], 0);

async function startWorkers() {
  const gw = await spawnGateway({ home: tempFolder(), args: ['--workers', '2', '--admin-key', KEY] });
  return { ...gw, admin: adminClient(gw.adminUrl, KEY), request: (path, options) => send(gw.proxyUrl, path, options) };
}

describe.each([
  ['one process', startGateway],
  ['workers', startWorkers],
])('with %s', (_, start) => {
  test('a reader who comes later finds the figures, the failures and the log', async () => {
    await using node = await startHttp((request, response) =>
      setTimeout(() => response.end(), request.url.endsWith('slow') ? 200 : 0),
    );
    const dead = await closedAddress();
    await using gw = await start();
    await gw.admin.put('/upstreams/good', node.config);
    await gw.admin.put('/services/shop', { upstream_id: 'good', plugins: { 'key-auth': {} } });
    await gw.admin.put('/consumer_groups/gold', { plugins: {} });
    await gw.admin.put('/consumers/ada', keyed('hush', { group_id: 'gold' }));
    await gw.admin.put('/routes/a', { uri: '/a/*', service_id: 'shop' });
    await gw.admin.put('/routes/b', { uri: '/b', upstream: { nodes: { [dead]: 1 } } });
    await repeat(9, () => gw.request('/a/quick', withKey('hush')));
    await gw.request('/a/slow', withKey('hush'));
    await repeat(2, () => gw.request('/a/quick'));
    await repeat(6, () => gw.request('/b?apikey=hush'));
    await gw.request('/c');

    await expect
      .poll(async () => (await read(gw, '/traffic')).total, { timeout: 5000 })
      .toMatchObject({ requests: 19, status_4xx: 3, status_5xx: 6 });
    const { objects, failing_nodes } = await read(gw, '/traffic?kind=route');
    expect(objects.sort((a, b) => a.id.localeCompare(b.id))).toMatchObject([
      { id: 'a', requests: 12, status_4xx: 2, status_5xx: 0, p95_ms: expect.toSatisfy((ms) => ms > 180) },
      { id: 'b', requests: 6, status_5xx: 6 },
    ]);
    expect(failing_nodes).toEqual([
      { owner: 'routes/b', address: dead, failures: 6, outcome: 'refused', detail: 'connection refused' },
    ]);
    for (const [kind, id, requests] of [
      ['service', 'shop', 12],
      ['upstream', 'good', 10],
      ['consumer', 'ada', 10],
      ['consumer_group', 'gold', 10],
    ]) {
      expect((await read(gw, `/traffic?kind=${kind}`)).objects).toMatchObject([{ id, requests }]);
      expect(sumOf((await read(gw, `/trend?kind=${kind}&id=${id}`)).minutes, 'requests')).toBe(requests);
    }
    const { seconds, minutes } = await read(gw, '/trend');
    expect([sumOf(seconds, 'requests'), sumOf(minutes, 'status_5xx')]).toEqual([19, 6]);

    const { list } = await read(gw, '/failures');
    expect(list.map(({ count, request }) => [count, request.status, request.cause.kind])).toEqual([
      [1, 404, 'no_route'],
      [6, 502, 'refused'],
      [2, 401, 'plugin'],
    ]);
    expect(JSON.stringify(list)).not.toContain('hush');
    expect((await read(gw, '/failures?route=b&status=5xx')).list).toEqual([list[1]]);
    expect((await read(gw, '/failures?limit=1')).list).toEqual([list[0]]);

    const lines = (await gw.admin.gw('/logs?level=error&lines=5')).text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toMatchObject(
      Array(5).fill({ level: 'error', message: 'upstream failed', fields: { route: 'b', node: dead } }),
    );
  });
});

test("a scanner's paths do not push out a fault", async () => {
  await using gw = await startProxyTo({ config: { nodes: { [await closedAddress()]: 1 } } }, { uri: '/a' });
  await gw.request('/a');
  for (let round = 0; round < 11; round++) {
    await repeat(100, (index) => gw.request(`/scan/${round}/${index}${'x'.repeat(600)}`));
    await gw.admin.gw('/failures?limit=1');
  }
  const { list } = await read(gw, '/failures?limit=5000');
  expect(list).toHaveLength(1001);
  expect(list[0].request.uri).toHaveLength(501);
  expect(list.at(-1).request.cause.kind).toBe('refused');
});

test('the log can be followed by an admin, until the gateway stops', async () => {
  await using gw = await startWithRoles();
  await gw.route('/say', lua('core.log.error("said ", ngx.var.arg_n) error("hush")'));
  await gw.request('/say?n=1');
  const response = await fetch(`${gw.adminUrl}/gw/logs?follow=true&lines=0`, { headers: { 'x-api-key': KEY } });
  await gw.request('/say?n=2');
  expect((await gw.viewer.gw('/logs')).status).toBe(403);
  for (const path of ['/failures', '/doctor']) {
    expect((await gw.admin.gw(path)).text).toContain('hush');
    expect((await gw.viewer.gw(path)).text).toMatch(/^(?!.*hush).*serverless-pre-function failed/s);
  }
  await gw.close(5000);
  expect((await response.text()).match(/said \d/g)).toEqual(['said 2']);
});

test('a query that makes no sense says what is wrong', async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream);
  for (const [path, said] of [
    ['/traffic?kind=ssl', '`kind`'],
    ['/trend?id=1', 'both `kind` and `id`'],
    ['/failures?status=bad', 'statuses such as'],
    ['/logs?level=loud', '`level`'],
  ])
    expect((await read(gw, path)).error_msg).toContain(said);
});

test("failures are found by a route's name, unless a route has that id", async () => {
  await using gw = await startGateway();
  const upstream = { nodes: { [await closedAddress()]: 1 } };
  await gw.admin.put('/routes/1', { uri: '/1', name: 'shop', upstream });
  await gw.request('/1');
  expect((await read(gw, '/failures?route=shop')).list).toMatchObject([{ request: { route: '1' } }]);
  await gw.admin.put('/routes/shop', { uri: '/2', upstream });
  expect((await read(gw, '/failures?route=shop')).list).toEqual([]);
});
