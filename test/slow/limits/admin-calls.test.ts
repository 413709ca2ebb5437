// Large Admin calls. What shows that one is sliced is how many turns the event loop has while it runs.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, startGateway } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { dryRun, replay, routeRule, startWithRoles, VIEWER_KEY } from '../../support/roles.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const routes = (count, more) => many(count, (index) => routeRule(`r${index}`, { upstream, ...more }));

/** A plugin that notes in which turn of the event loop it is checked against its metadata. */
function turnSpy() {
  const spy = { turn: 0, reads: [], isOver: false };
  const tick = () => spy.isOver || setImmediate(tick, spy.turn++);
  tick();
  const plugin = {
    ...{ name: 'spy', priority: 1, schema: { type: 'object' }, compile: () => ({}) },
    requiredUnlessInMetadata: {
      filter() {
        spy.reads.push(spy.turn);
        return [];
      },
    },
  };
  return Object.assign(spy, { plugin, [Symbol.dispose]: () => (spy.isOver = true) });
}

test('the rules between 20,000 objects are checked over several turns', async () => {
  using spy = turnSpy();
  await using gw = await startGateway({ plugins: [spy.plugin] });
  expect((await dryRun(gw.admin, ...routes(20_000, { plugins: { spy: {} } }))).status).toBe(200);
  expect([spy.reads.length, new Set(spy.reads).size > 2]).toEqual([20_000, true]);
}, 120_000);

test('long lists come in chunks, whole and in order, and short ones with their length', async () => {
  await using gw = await startGateway();
  expect((await gw.admin.get('/routes')).headers['content-length']).toBe('22');
  await gw.admin.gw('/apply', { edits: routes(5000, { desc: 'é😀' }) });
  const replies = [
    [await gw.control('/v1/routes'), (json) => json],
    [await gw.admin.get('/routes?uri=r'), ({ list }) => list],
    [await gw.admin.gw('/rules'), ({ list }) => list],
    [await gw.admin.gw('/history/1'), ({ changes }) => changes],
    [await gw.admin.gw('/undo', { dry_run: true }), ({ changes }) => changes],
    [await dryRun(gw.admin, ...routes(5000, { service_id: 'none' })), ({ problems }) => problems],
  ];
  for (const [{ headers, json }, listOf] of replies)
    expect([headers['transfer-encoding'], listOf(json).length]).toEqual(['chunked', 5000]);
  const keys = replies[1][0].json.list.map(({ key }) => key);
  expect(keys).toEqual(keys.toSorted());
  const head = await send(gw.adminUrl, '/gw/rules', { method: 'HEAD', headers: { 'x-api-key': KEY } });
  expect([head.status, head.text]).toEqual([200, '']);
}, 120_000);

test('a list is made only as fast as it is read', async () => {
  let shown = 0;
  // The dump asks a plugin's schema for its secret fields once for each object.
  const noted = () => {
    shown++;
    return [];
  };
  const schema = { type: 'object', additionalProperties: true, encrypt_fields: Object.assign([], { map: noted }) };
  const plugins = many(60, (index) => ({
    name: `p${index}`,
    priority: 1,
    schema: {},
    metadataSchema: schema,
    compile: () => ({}),
  }));
  await using gw = await startGateway({ plugins });
  for (const { name } of plugins) await gw.admin.put(`/plugin_metadata/${name}`, { text: 'x'.repeat(1_000_000) });
  shown = 0;
  const [response] = await once(
    get(`http://127.0.0.1:${gw.portOf('control')}/v1/plugin_metadatas`, { agent: false }),
    'response',
  );
  await sleep(500);
  expect(shown).toBeLessThan(30);
  expect([JSON.parse(Buffer.concat(await response.toArray())).length, shown]).toEqual([60, 60]);
}, 120_000);

test("a long list comes through a worker's proxy port too", async () => {
  const config = tempFile('config.yaml', 'apisix: {allow_admin: [127.0.0.1]}');
  await using gw = await spawnGateway({
    home: tempFolder(),
    args: ['--admin-key', KEY, '--workers', '2', '--config', config],
  });
  await adminClient(gw.adminUrl, KEY).gw('/apply', { edits: routes(2000) });
  const { headers, json } = await adminClient(gw.proxyUrl, KEY).get('/routes');
  expect([headers['content-type'], json.list.length]).toEqual(['application/json', 2000]);
}, 120_000);

test("a viewer's bulk body has limits that an admin's has not", async () => {
  const gw = await startWithRoles();
  const post = async (key, items) => {
    const options = { method: 'POST', headers: { 'x-api-key': key }, body: `{"edits":[${items}]}` };
    const { status, json } = await send(gw.adminUrl, '/gw/apply?dry_run=true', options);
    return `${status} ${json.error_msg ?? ''}`;
  };
  expect(
    await post(
      VIEWER_KEY,
      many(500_000, () => 0),
    ),
  ).toMatch(/^400 .*edits\[0\]/);
  expect(
    await post(
      VIEWER_KEY,
      many(500_001, () => 0),
    ),
  ).toMatch(/^413 .*500000 items/);
  expect(
    await post(
      VIEWER_KEY,
      many(50, () => `[${many(100_000, () => '{}')}]`),
    ),
  ).toMatch(/^413 .*5000000 objects/);
  const long = (length) =>
    JSON.stringify(routeRule('1', { plugins: { mocking: { response_example: 'x'.repeat(length) } } }));
  expect([await post(VIEWER_KEY, long(1_572_000)), await post(KEY, long(3e6))]).toEqual(['200 ', '200 ']);
  expect(await post(VIEWER_KEY, long(1_575_000))).toMatch(/^413 .*use an admin key/);

  const blocking = (count) =>
    routeRule('1', { upstream, plugins: { 'uri-blocker': { block_rules: many(count, (at) => `(${at}`) } } });
  expect([(await dryRun(gw.viewer, blocking(2990))).status, (await dryRun(gw.admin, blocking(3001))).status]).toEqual([
    400, 400,
  ]);
  expect((await dryRun(gw.viewer, blocking(3001))).json.warnings[0].message).toContain('too many to check');
  expect((await replay(gw.viewer, [blocking(3001)])).json.error_msg).toContain('too many to check');
}, 120_000);

test('only so many faults are put into words', async () => {
  await using gw = await startGateway();
  const faulty = (id) => routeRule(id, { upstream: { nodes: many(300, () => []) } });
  expect((await dryRun(gw.admin, faulty('1'))).json.problems.length).toBe(200);
  const { problems } = (await gw.admin.gw('/apply', { edits: many(100_010, () => ({ kind: 'route', id: '1' })) })).json;
  expect(problems.length).toBe(100_000);
}, 120_000);
