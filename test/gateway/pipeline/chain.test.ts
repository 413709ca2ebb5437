import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { definePlugin, HeaderName } from '../../../gateway/plugins/api.ts';
import { tempFolder } from '../../support/folders.ts';
import { keyed, startGateway, startProxyTo, withKey } from '../../support/gateway.ts';
import { dial } from '../../support/http.ts';
import { explain } from '../../support/roles.ts';
import { startEcho, startScripted } from '../../support/upstreams.ts';

/** Plugins that note in `trace` each of the configured phases as it runs. */
function tracers() {
  const trace = [];
  const tracer = (name, priority) =>
    definePlugin({
      name,
      priority,
      schema: { type: 'object', additionalProperties: true },
      compile({ tag = name, phases = ['access'], wait, throws }) {
        const run = (phase, context) => {
          trace.push(phase === 'log' ? `${tag}:log ${context.response.status}` : `${tag}:${phase}`);
          if (phase === throws) throw new Error('on purpose');
          if (phase === 'headerFilter') context.setResponseHeader(new HeaderName('X-Seen').with(tag));
        };
        const handler = (phase) => (context) => (wait ? sleep(5).then(() => run(phase, context)) : run(phase, context));
        return Object.fromEntries(phases.map((phase) => [phase, handler(phase)]));
      },
    });
  return { trace, plugins: [tracer('early', 3000), tracer('late', 10)] };
}

test('phases run in order, in each the global rules first, and by priority, waiting where a plugin must', async () => {
  const { trace, plugins } = tracers();
  await using upstream = await startEcho();
  const route = {
    late: { phases: ['rewrite', 'access'], wait: true },
    early: { phases: ['rewrite', 'access', 'beforeProxy', 'headerFilter', 'log'] },
  };
  await using gw = await startProxyTo(upstream, { plugins: route }, { plugins });
  await gw.admin.put('/global_rules/1', {
    plugins: { late: { tag: 'global', phases: ['rewrite', 'access', 'beforeProxy', 'log'] } },
  });
  expect((await gw.request('/')).headers['x-seen']).toBe('early');
  expect(trace.join(' ')).toBe(
    'global:rewrite early:rewrite late:rewrite global:access early:access late:access global:beforeProxy early:beforeProxy early:headerFilter global:log 200 early:log 200',
  );
});

test.each([
  ['rewrite', 'route route route config service'],
  ['access', 'consumer group route config service'],
])('in %s, as each holder in turn gives the plugin up, the winners are: %s', async (phase, winners) => {
  const { trace, plugins } = tracers();
  await using upstream = await startEcho();
  await using gw = await startGateway({ plugins });
  const tagged = (tag) => ({ late: { tag, phases: [phase] } });
  const levels = {
    '/services/s': { plugins: { ...tagged('service'), 'key-auth': {} }, upstream: upstream.config },
    '/plugin_configs/p': { plugins: tagged('config') },
    '/routes/1': { uri: '/', service_id: 's', plugin_config_id: 'p', plugins: tagged('route') },
    '/consumer_groups/g': { plugins: tagged('group') },
    '/consumers/ada': keyed('k', { group_id: 'g', plugins: tagged('consumer') }),
  };
  for (const [path, value] of Object.entries(levels)) await gw.admin.put(path, value);
  for (const [path, value] of Object.entries(levels).reverse()) {
    await gw.request('/', withKey('k'));
    await gw.admin.put(path, { ...value, plugins: { ...value.plugins, late: undefined } });
  }
  expect(trace).toEqual(winners.split(' ').map((tag) => `${tag}:${phase}`));
});

test("a rewrite that ran before authentication does not run again as the consumer's", async () => {
  const { trace, plugins } = tracers();
  await using upstream = await startEcho();
  await using gw = await startProxyTo(
    upstream,
    { plugins: { 'key-auth': {}, early: { tag: 'route', phases: ['rewrite'] } } },
    { plugins },
  );
  await gw.admin.put(
    '/consumers/ada',
    keyed('k', { plugins: { early: { tag: 'own', phases: ['rewrite', 'access'] } } }),
  );
  await gw.request('/', withKey('k'));
  expect(trace).toEqual(['route:rewrite', 'own:access']);
});

test("a global rule's access phase knows the consumer that the route identified", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/global_rules/1', {
    plugins: { 'limit-count': { count: 1, time_window: 60, key: 'consumer_name' } },
  });
  for (const name of ['ada', 'bob']) await gw.admin.put(`/consumers/${name}`, keyed(name));
  expect(await gw.statuses('/', [{}, withKey('ada'), withKey('bob'), withKey('ada')])).toEqual([401, 200, 200, 503]);
});

test("a consumer's rewrite plugin runs only where the route lacks it, and explain says so", async () => {
  await using upstream = await startEcho();
  const to = (uri) => ({ 'proxy-rewrite': { uri } });
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k', { plugins: to('/consumer') }));
  expect((await gw.request('/', withKey('k'))).json.url).toBe('/consumer');
  await gw.admin.patch('/routes/1', { plugins: to('/route') });
  expect((await gw.request('/', withKey('k'))).json.url).toBe('/route');
  expect((await explain(gw.admin, '/?apikey=k')).text).toContain("in the rewrite phase, the route's counts");
});

test('a consumer identified by a global rule brings its plugins to the route', async () => {
  const { trace, plugins } = tracers();
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, {}, { plugins });
  await gw.admin.put('/global_rules/1', { plugins: { 'key-auth': {} } });
  await gw.admin.put('/consumers/ada', keyed('k', { plugins: { late: {} } }));
  expect(await gw.statuses('/', [{}, withKey('k')])).toEqual([401, 200]);
  expect(trace).toEqual(['late:access']);
});

test.each([
  [{ _meta: { priority: 4000 } }, '/', ['late:access', 'early:access']],
  [{ _meta: { disable: true } }, '/', ['early:access']],
  [{ disable: true }, '/', ['early:access']],
  [{ _meta: { filter: [['arg_v', '==', '2']] } }, '/?v=1', ['early:access']],
  [{ _meta: { filter: [['arg_v', '==', '2']] } }, '/?v=2', ['early:access', 'late:access']],
  [{ _meta: { filter: [['request_body', '==', 'go']] } }, '/', ['early:access', 'late:access']],
])("%j on %s, over the service's plugin, runs %j", async (late, path, expected) => {
  const { trace, plugins } = tracers();
  await using upstream = await startEcho();
  await using gw = await startGateway({ plugins });
  await gw.admin.put('/services/s', { upstream: upstream.config, plugins: { early: {}, late: { tag: 'service' } } });
  await gw.admin.put('/routes/1', { uri: '/', service_id: 's', plugins: { late } });
  expect((await gw.request(path, { method: 'POST', body: 'go' })).json.body).toBe('go');
  expect(trace).toEqual(expected);
});

test.each([
  ['go away', 'go away'],
  [{ why: 'no' }, '{"why":"no"}\n'],
])('_meta.error_response %j replaces the body', async (error_response, text) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': { _meta: { error_response } } } });
  expect(await gw.request('/')).toMatchObject({ status: 401, text });
});

test.each([
  [{ throws: 'access' }, 500],
  [{ throws: 'access', phases: ['access'], wait: true }, 500],
  [{ throws: 'headerFilter' }, 500],
  [{ throws: 'log' }, 200],
])('a plugin that fails with %j gives %i and is named in the log', async (conf, status) => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(
    upstream,
    { plugins: { late: { phases: ['access', 'headerFilter', 'log'], ...conf } } },
    tracers(),
  );
  expect((await gw.request('/')).status).toBe(status);
  expect(gw.log()).toContain('route=1 plugin=late cause="on purpose"');
});

test('the log phase runs once when the client leaves', async () => {
  const { trace, plugins } = tracers();
  await using upstream = await startScripted(() => client.socket.resetAndDestroy());
  await using gw = await startProxyTo(upstream, { plugins: { late: { phases: ['log'] } } }, { plugins });
  const client = await dial(gw.url);
  client.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => trace).toEqual(['late:log 499']);
});

test.each([
  ['/upstreams/u', 502],
  ['/services/s', 404],
  ['/plugin_configs/p', 503],
  ['/consumer_groups/g', 503],
])('with %s deleted by force, requests get %i until it is back', async (path, status) => {
  await using upstream = await startEcho();
  await using gw = await startGateway();
  const rules = {
    '/upstreams/u': upstream.config,
    '/services/s': { upstream_id: 'u' },
    '/plugin_configs/p': { plugins: { 'key-auth': {} } },
    '/consumer_groups/g': { plugins: {} },
    '/consumers/ada': keyed('k', { group_id: 'g' }),
    '/routes/1': { uri: '/', service_id: 's', plugin_config_id: 'p' },
  };
  for (const [at, value] of Object.entries(rules)) await gw.admin.put(at, value);
  await gw.admin.delete(`${path}?force=true`);
  expect((await gw.request('/', withKey('k'))).status).toBe(status);
  expect(gw.log()).toContain('does not exist');
  await gw.admin.put(path, rules[path]);
  expect((await gw.request('/', withKey('k'))).status).toBe(200);
});

test.each(['/routes/guarded', '/global_rules/1'])(
  '%s with a plugin that has gone answers 503, and never falls through',
  async (path) => {
    await using upstream = await startEcho();
    const dataDir = tempFolder();
    const before = await startProxyTo(upstream, {}, { dataDir });
    const route = path.includes('routes') && { uri: '/guarded', upstream: upstream.config };
    await before.admin.put(path, { ...route, plugins: { 'key-auth': {} } });
    await before.close();
    await using gw = await startGateway({ dataDir, config: { plugins: ['limit-count'] } });
    expect((await gw.request('/guarded')).status).toBe(503);
    expect(gw.log()).toContain('`plugins.key-auth` is switched off');
  },
);

test("where a global rule and the route identify different consumers, the route's brings the plugins", async () => {
  await using upstream = await startEcho();
  await using gw = await startProxyTo(upstream, { plugins: { 'key-auth': { header: 'x-key' } } });
  await gw.admin.put('/global_rules/1', { plugins: { 'key-auth': { anonymous_consumer: 'guest' } } });
  await gw.admin.put('/consumers/guest', {});
  await gw.admin.put('/consumers/bob', keyed('k', { plugins: { 'consumer-restriction': { blacklist: ['bob'] } } }));
  expect((await gw.request('/', { headers: { 'x-key': 'k' } })).status).toBe(403);
});

test('a consumer with a plugin that has gone is refused, not taken for the anonymous one', async () => {
  await using upstream = await startEcho();
  const dataDir = tempFolder();
  const before = await startProxyTo(
    upstream,
    { plugins: { 'key-auth': { anonymous_consumer: 'guest' } } },
    { dataDir },
  );
  await before.admin.put('/consumers/guest', {});
  await before.admin.put('/consumers/ada', keyed('k', { plugins: { 'limit-count': { count: 1, time_window: 1 } } }));
  await before.close();
  await using gw = await startGateway({ dataDir, config: { plugins: ['key-auth'] } });
  expect(await gw.statuses('/', [withKey('k'), {}])).toEqual([503, 200]);
});
