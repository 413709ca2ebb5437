// Whatever a release has stored opens, whole, in every later one.
import { chmodSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { createLog } from '../gateway/base/log.ts';
import { Snapshot } from '../gateway/store/etcd/snapshot.ts';
import { resolveTarget } from '../src/client/target.ts';
import { readRecording } from '../src/insight/recording.ts';
import { StackManager } from '../workshop/stacks/manager.ts';
import { Folder } from '../workshop/storage/folder.ts';
import { ProgressFile } from '../workshop/storage/progress.ts';
import { filesIn } from './support/cache.ts';
import { tempFolder } from './support/folders.ts';
import { startGateway } from './support/gateway.ts';
import { adminClient } from './support/http.ts';
import { startEcho } from './support/upstreams.ts';

function copyOf(version) {
  const home = tempFolder();
  cpSync(`test/fixtures/released/${version}`, home, { recursive: true });
  for (const file of filesIn(home)) {
    // Git does not keep this mode.
    chmodSync(file, 0o600);
    if (file.endsWith('.gz')) writeFileSync(file.slice(0, -3), gunzipSync(readFileSync(file)), { mode: 0o600 });
  }
  return home;
}

async function serve(home) {
  const origin = await startEcho();
  const gw = await startGateway({
    dataDir: join(home, 'data'),
    adminKey: undefined,
    aliases: new Map([['origin:80', { host: '127.0.0.1', port: origin.port }]]),
    config: { gw: { usage: { retention_days: 36_500 } } },
  });
  return {
    admin: adminClient(gw.adminUrl, 'fixture-key'),
    request: (path, headers) => gw.request(path, { headers: { host: 'shop.example', ...headers } }),
    [Symbol.asyncDispose]: () => gw.close().then(() => origin[Symbol.asyncDispose]()),
  };
}

describe('0.1.0', () => {
  test('its admin key opens its rules, which serve', async () => {
    await using gw = await serve(copyOf('0.1.0'));
    expect((await gw.admin.get('/routes')).json.list).toMatchObject([
      { value: { id: 'orders', desc: 'Café ☕', upstream_id: 'origin' }, createdIndex: 5, modifiedIndex: 7 },
      { value: { id: 'prices', plugins: { 'proxy-cache': {} } }, createdIndex: 6, modifiedIndex: 6 },
    ]);
    expect((await gw.admin.get('/consumers/ada')).json.value.group_id).toBe('gold');
    expect((await gw.request('/orders')).status).toBe(401);
    expect((await gw.request('/orders', { apikey: 'ada-key' })).json.headers['x-consumer-username']).toBe('ada');
  });

  test('its history is listed, and can be undone', async () => {
    await using gw = await serve(copyOf('0.1.0'));
    const { list } = (await gw.admin.gw('/history')).json;
    expect(list.map(({ revision, by, changes }) => `${revision} ${by} ${changes[0].id}`)).toEqual(
      ['orders', 'prices', 'orders', 'ada/laptop', 'ada', 'gold', 'origin'].map(
        (id, back) => `${7 - back} admin ${id}`,
      ),
    );
    expect(list[1].time).toBe('2026-12-24T18:22:32.581Z');
    await gw.admin.gw('/undo', { revision: 7 });
    expect((await gw.admin.get('/routes/orders')).json.value.desc).toBe('first');
  });

  test('its usage is reported', async () => {
    await using gw = await serve(copyOf('0.1.0'));
    const { json } = await gw.admin.gw('/usage?by=route&since=2026-12-24T00:00:00Z&until=2026-12-25T00:00:00Z');
    expect(json.rows).toMatchObject([
      { route: 'orders', requests: 2, bytes_in: 181, bytes_out: 382 },
      { route: 'prices', requests: 1, bytes_in: 82, bytes_out: 194 },
    ]);
  });

  // The entry is fresh until 2090.
  test('its cached response is a hit', async () => {
    await using gw = await serve(copyOf('0.1.0'));
    expect(await gw.request('/prices')).toMatchObject({
      status: 200,
      text: 'kept /prices',
      headers: { 'apisix-cache-status': 'HIT', 'content-type': 'text/plain; charset=utf-8' },
    });
  });

  // Not through a gateway, which would dial that member's port.
  test("its snapshot has etcd's records", async () => {
    const etcd = { hosts: ['http://127.0.0.1:39919'], prefix: '/apisix' };
    const snapshot = await Snapshot.open(join(copyOf('0.1.0'), 'data'), etcd, createLog('error', console.error));
    const { records, revision } = snapshot.read();
    await snapshot.close();
    const route = records.find(({ key }) => key.endsWith('routes/1'));
    expect([revision, route.modifiedIndex]).toEqual([2, 2]);
    expect(JSON.parse(route.text)).toMatchObject({ uri: '/from-etcd', upstream: { nodes: { 'origin:80': 1 } } });
  });

  test('its contexts name their gateways and keys', () => {
    const env = { GW_HOME: copyOf('0.1.0'), PROD_ADMIN_KEY: 'prod-key' };
    expect([resolveTarget({}, env), resolveTarget({ context: 'staging' }, env)]).toMatchObject([
      { context: 'prod', url: 'https://gw.example:9180', key: 'prod-key' },
      { context: 'staging', url: 'http://127.0.0.1:9280', key: 'staging-key' },
    ]);
  });

  test("its workshop has the learner's progress and stack", () => {
    const folder = new Folder(join(copyOf('0.1.0'), 'workshop'));
    expect(new ProgressFile(folder).read()).toMatchObject({
      current: 'basics/upstream',
      done: ['basics/first-route'],
      hints: { 'basics/first-route': 1 },
    });
    expect(new StackManager(folder).last).toMatchObject({ kind: 'embedded', ports: { proxy: 19080, admin: 19180 } });
  });

  test('its recording is read', () => {
    expect(readRecording(join(copyOf('0.1.0'), 'requests.jsonl')).requests).toMatchObject([
      { host: 'shop.example', uri: '/orders', status: 200, consumer: 'ada', group: 'gold' },
      { uri: '/orders', status: 401, ended_by: 'key-auth' },
      { uri: '/prices', status: 200, node: 'origin:80' },
    ]);
  });
});
