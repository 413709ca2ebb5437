// A large change is prepared over many turns of the event loop, and requests see all of it or none.
import { writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { definePlugin } from '../../../gateway/plugins/api.ts';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { startEtcd } from '../../support/daemons.ts';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { KEY, keyed, startGateway, withKey } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { lacks } from '../../support/programs.ts';

const COUNT = 700;
const SLOW = { timeout: 60_000 };
const many = (make) => Array.from({ length: COUNT }, (_, index) => make(index));
const saying = (text) => ({ mocking: { response_example: text } });

/** A plugin that takes 1 ms to compile, and counts the most times that it was compiled in one turn. */
function slowPlugin() {
  let [inTurn, most, total] = [0, 0, 0];
  const plugin = definePlugin({
    name: 'slow',
    priority: 1,
    schema: { type: 'object' },
    compile() {
      if (inTurn++ === 0) setImmediate(() => (inTurn = 0));
      [most, total] = [Math.max(most, inTurn), total + 1];
      for (const end = performance.now() + 1; performance.now() < end; );
      return {};
    },
  });
  return { plugin, counts: () => ({ most, total }) };
}

/** The answers of the first and the last route in turn while `change` runs and just after, without repeats. */
async function answersDuring(url, change) {
  const seen = [];
  let isOver = false;
  const ask = async (index) => {
    const { text, status } = await send(url, `/${index}`, { agent: false });
    const answer = status === 200 ? text : status;
    if (seen.at(-1) !== answer) seen.push(answer);
  };
  await ask(0);
  const changing = change().finally(() => (isOver = true));
  for (let isLast = false; !isLast; ) {
    isLast = isOver;
    for (const index of [0, COUNT - 1]) await ask(index);
  }
  await changing;
  return seen;
}

const routes = (plugins, more) =>
  many((index) => ({ kind: 'route', id: `r${index}`, value: { uri: `/${index}`, plugins, ...more } }));

test.for(['embedded', 'etcd'])('in the %s store: an apply, a plugin reload and an undo', async (store, { skip }) => {
  skip(store === 'etcd' && lacks('etcd'));
  const { plugin, counts } = slowPlugin();
  await using gw = await startGateway({
    plugins: [plugin],
    etcd: store === 'etcd' ? [(await startEtcd()).url] : undefined,
  });
  const apply = (text) => () => gw.admin.gw('/apply', { edits: routes({ slow: {}, ...saying(text) }) });
  expect(await answersDuring(gw.url, apply('a'))).toEqual([404, 'a']);
  expect(await answersDuring(gw.url, apply('b'))).toEqual(['a', 'b']);
  expect(await answersDuring(gw.url, () => gw.admin.put('/plugins/reload'))).toEqual(['b']);
  expect(await answersDuring(gw.url, () => gw.admin.gw('/undo', {}))).toEqual(['b', 'a']);
  expect(counts().total).toBeGreaterThanOrEqual(4 * COUNT);
  expect(counts().most).toBeLessThan(50);
});

test('a rules file is reloaded, and a mistake in it is named by its line', async () => {
  const { plugin, counts } = slowPlugin();
  const text = (plugins) =>
    stringify({ routes: routes(plugins).map(({ value }) => value) }, { aliasDuplicateObjects: false });
  const rules = tempFile('apisix.yaml', text(saying('a')));
  await using gw = await startGateway({ plugins: [plugin], rules });
  const rewrite = (content, logged) => async () => {
    writeFileSync(rules, content);
    await expect.poll(gw.log, SLOW).toContain(logged);
  };
  const good = text({ slow: {}, ...saying('b') });
  expect(await answersDuring(gw.url, rewrite(good, 'reloaded'))).toEqual(['a', 'b']);
  expect(counts().most).toBeLessThan(50);
  const line = good.split('\n').length + 1;
  await rewrite(
    `${good}  - uri: /last\n    methods: [GETT]\n    plugins: {}\n`,
    `apisix.yaml:${line}:15: invalid route`,
  )();
  await rewrite(`${good}\turi`, 'indented with tabs')();
  expect((await gw.request('/0')).text).toBe('b');
});

describe('after parts of the rules were built anew', () => {
  test('routes follow their service, and single changes still reach them', async () => {
    await using gw = await startGateway();
    await gw.admin.put('/routes/other', { uri: '/other', plugins: saying('other') });
    await gw.admin.put('/routes/shadowed', { uri: '/other', plugins: saying('newer') });
    await gw.admin.put('/services/s', { plugins: saying('a') });
    await gw.admin.gw('/apply', { edits: routes({}, { service_id: 's' }) });
    expect(await answersDuring(gw.url, () => gw.admin.put('/services/s', { plugins: saying('b') }))).toEqual([
      'a',
      'b',
    ]);
    // This replaces the table of services, and not that of routes.
    const services = many((index) => ({ kind: 'service', id: `s${index}`, value: { plugins: saying(`s${index}`) } }));
    await gw.admin.gw('/apply', { edits: services });
    await gw.admin.patch('/routes/r1', { service_id: 's1' });
    await gw.admin.put('/services/s1', { plugins: saying('own') });
    await gw.admin.delete('/routes/r2');
    const texts = await Promise.all(['/0', '/1', '/other'].map(async (path) => (await gw.request(path)).text));
    expect([...texts, (await gw.request('/2')).status]).toEqual(['b', 'own', 'other', 404]);
    expect((await gw.admin.delete('/services/s1')).text).toContain('route r1');
  });

  test('consumers follow their group, and their keys stay unique', async () => {
    await using gw = await startGateway();
    await gw.admin.put('/routes/1', { uri: '/', plugins: { 'key-auth': {}, ...saying('in') } });
    await gw.admin.put('/consumers/ada', {});
    await gw.admin.put('/consumers/ada/credentials/c', keyed('ada'));
    await gw.admin.put('/consumer_groups/g', { plugins: {} });
    const edits = many((index) => ({
      kind: 'consumer',
      id: `c${index}`,
      value: keyed(`k${index}`, { group_id: 'g' }),
    }));
    await gw.admin.gw('/apply', { edits });
    await gw.admin.put('/consumer_groups/g', { plugins: { 'fault-injection': { abort: { http_status: 418 } } } });
    await gw.admin.delete('/consumers/c1');
    expect(await gw.statuses('/', ['ada', 'k0', 'k1'].map(withKey))).toEqual([200, 418, 401]);
    for (const key of ['ada', 'k0']) expect((await gw.admin.tryPut('/consumers/bob', keyed(key))).status).toBe(400);
  });
});

test('workers take a large change in parts, as does one that replaces another, and many series add up', async () => {
  const gw = await spawnGateway({ home: tempFolder(), args: ['--admin-key', KEY, '--workers', '2'] });
  onTestFinished(() => gw.stop());
  const admin = adminClient(gw.adminUrl, KEY);
  const workers = async () => (await admin.gw('/status')).json.workers;
  const apply = (text) => admin.gw('/apply', { edits: routes({ prometheus: {}, ...saying(text) }) });
  await apply('a');
  const [killed] = await workers();
  process.kill(killed, 'SIGKILL');
  for (const text of ['b', 'c']) await apply(text);
  await expect.poll(async () => (await workers()).filter((pid) => pid !== killed), SLOW).toHaveLength(2);
  const answers = new Set();
  for (let index = 0; index < COUNT; index++)
    answers.add((await send(gw.proxyUrl, `/${index}`, { agent: false })).text);
  expect([...answers]).toEqual(['c']);

  await admin.put('/routes/metrics', { uri: '/apisix/prometheus/metrics', plugins: { 'public-api': {} } });
  for (const url of [gw.metricsUrl, `${gw.proxyUrl}/apisix/prometheus/metrics`]) {
    const text = await (await fetch(url)).text();
    expect(text.length).toBeGreaterThan(1024 * 1024);
    expect(text.match(/^apisix_http_status\{.*\} 1$/gm)).toHaveLength(COUNT);
    expect(text.split('\n').filter((line) => !/^(# |apisix_\w+(\{.*\})? [\d.]+$)/.test(line))).toEqual(['']);
  }
});
