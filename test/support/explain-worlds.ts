// Generated rules and requests, and what `explain` foretells of them held against what real traffic then does.
import fc from 'fast-check';
import { expect, onTestFinished } from 'vitest';
import { definePlugin } from '../../gateway/plugins/api.ts';
import { keyed, startGateway } from './gateway.ts';
import { startEcho } from './upstreams.ts';

/** Plugins that write down that they ran, and with whose configuration. */
const ran = [];
const MARKERS = { early: ['rewrite', 3000], late: ['rewrite', 100], gate: ['access', 2000], last: ['beforeProxy', 1] };
const markers = Object.entries(MARKERS).map(([name, [phase, priority]]) =>
  definePlugin({
    ...{ name, priority, dryRun: 'passes', schema: { type: 'object' } },
    compile: (_conf, { owner }) => ({ [phase]: () => void ran.push(`${name} ${owner}`) }),
  }),
);

const some = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const rarely = (value) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, value);
const marker = some({
  _meta: some({
    disable: fc.boolean(),
    priority: fc.constantFrom(0, 2600),
    filter: fc.constant([['arg_v', '==', '1']]),
  }),
});
const commonPlugins = {
  ...Object.fromEntries(Object.keys(MARKERS).map((name) => [name, marker])),
  'proxy-rewrite': fc.constantFrom(
    { regex_uri: ['^/a', '/z'] },
    { uri: '/fixed?q=$arg_v' },
    { host: 'inner', method: 'PUT' },
  ),
  'uri-blocker': rarely(fc.constant({ block_rules: ['v=2'] })),
  'consumer-restriction': rarely(fc.constant({ whitelist: ['ada'] })),
  redirect: rarely(rarely(fc.constant({ uri: '/moved' }))),
  'response-rewrite': rarely(fc.constant({ status_code: 418, vars: [['status', '==', 403]] })),
};
const plugins = some(commonPlugins);
const guarded = some({ ...commonPlugins, 'key-auth': fc.constantFrom({}, { anonymous_consumer: 'bob' }) });
const route = fc.record({
  uri: fc.constantFrom('/*', '/a*', '/a/*', '/a/b', '/b'),
  plugins: guarded,
  upstream_id: fc.constantFrom('x', 'y', undefined),
  service_id: fc.constantFrom('s', 's', undefined),
  plugin_config_id: fc.constantFrom('p', undefined),
  priority: fc.constantFrom(0, 1),
  host: rarely(fc.constantFrom('a.example', '*.example')),
  methods: rarely(fc.constant(['POST'])),
  vars: rarely(fc.constantFrom([['arg_v', '==', '1']], [['post_arg_f', '==', '1']])),
});
const request = fc.record({
  method: fc.constantFrom('GET', 'POST'),
  path: fc.constantFrom('/a', '/a/b', '/a/c', '/b', '/a/../b', '/%61/b', '/../a'),
  query: fc.constantFrom('', '?v=1', '?v=2'),
  host: fc.constantFrom('a.example', 'b.example', 'other'),
  apikey: fc.constantFrom('ada', 'ada', 'bob', 'wrong'),
});
export const world = fc.record({
  ...{ service: guarded, config: plugins, group: plugins, ada: plugins, global: some({ early: marker, gate: marker }) },
  routes: fc.array(route, { minLength: 4, maxLength: 4 }),
  requests: fc.array(request, { minLength: 12, maxLength: 12 }),
});

/** Gives the function that compares the two in one world, and names each request's outcome. */
export async function startComparing() {
  const ended = [];
  const witness = definePlugin({
    ...{ name: 'witness', priority: 0, schema: { type: 'object' } },
    compile: () => ({ log: ({ route, consumer }) => ended.push([route?.id ?? null, consumer?.username ?? null]) }),
  });
  const [gw, x, y] = await Promise.all([
    startGateway({ plugins: [...markers, witness] }),
    startEcho('x'),
    startEcho('y'),
  ]);
  onTestFinished(() => Promise.all([gw.close(), x.close(), y.close()]));
  await gw.admin.put('/upstreams/x', x.config);
  await gw.admin.put('/upstreams/y', y.config);
  await gw.admin.put('/consumers/bob', keyed('bob'));

  async function compare({ method, path, query, host, apikey }) {
    const headers = { host, apikey, 'content-type': 'application/x-www-form-urlencoded' };
    const body = method === 'POST' ? 'f=1' : undefined;
    ran.length = ended.length = 0;
    const said = (await gw.admin.gw('/explain', { method, url: path + query, headers: Object.entries(headers), body }))
      .json;
    const real = await gw.request(path + query, { method, headers, body });

    expect([said.route?.id ?? null, said.consumer]).toEqual(ended[0] ?? [null, null]);
    const foretold = said.plugins.filter(({ name, result }) => name in MARKERS && result === 'passes');
    expect(foretold.map(({ name, source }) => `${name} ${source}`)).toEqual(ran);
    if (said.outcome.kind !== 'proxied') {
      expect(said.outcome.status).toBe(real.status);
      return String(real.status);
    }
    const { upstream } = said;
    const seen = real.json;
    expect([upstream.method, upstream.uri, upstream.host, upstream.source]).toEqual([
      seen.method,
      seen.url,
      seen.headers.host,
      `upstreams/${seen.name}`,
    ]);
    return 'proxied';
  }

  return async ({ service, config, group, ada, global, routes, requests }) => {
    await gw.admin.put('/services/s', { upstream_id: 'x', plugins: service });
    await gw.admin.put('/plugin_configs/p', { plugins: config });
    await gw.admin.put('/consumer_groups/g', { plugins: group });
    await gw.admin.put('/consumers/ada', keyed('ada', { group_id: 'g', plugins: ada }));
    await gw.admin.put('/global_rules/1', { plugins: { ...global, witness: {} } });
    for (const [id, value] of routes.entries()) await gw.admin.put(`/routes/r${id}`, value);
    const outcomes = [];
    for (const each of requests) outcomes.push(await compare(each));
    return outcomes;
  };
}
