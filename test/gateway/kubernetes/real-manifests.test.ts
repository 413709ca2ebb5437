// What charts, Go programs, cert-manager and older releases write, and protections that meet each other.
import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import { withKey } from '../../support/gateway.ts';
import {
  custom,
  httpRule,
  ingress,
  ingressPath,
  manifest,
  route,
  secret,
  serve,
  serveRules,
  serviceAt,
  to,
  translate,
  translatorWith,
} from '../../support/manifests.ts';
import { startEcho } from '../../support/upstreams.ts';

const valuesOf = (rules, wanted) => [...rules].filter(({ kind }) => kind === wanted).map(({ value }) => value);
const firstForm = (more, annotations) =>
  custom(
    'ApisixRoute',
    'old',
    { rules: [{ http: { paths: [{ path: '/x', backend: to('a'), ...more }] } }] },
    annotations,
  );

test("empty lists as {}, Go's zero values, a Node, and the Ingress of an ACME challenge", async () => {
  await using a = await startEcho('a');
  const match = { hosts: {}, methods: {}, exprs: {} };
  await using gw = await serve([
    manifest('Node', 'n', {}),
    manifest('Service', 'a', {
      spec: { type: 'ExternalName', externalName: '127.0.0.1', ports: [{ port: a.port, targetPort: 0 }] },
    }),
    route(
      'r',
      httpRule('/r', {
        match,
        plugins: {},
        upstreams: {},
        backends: [to('a', { servicePort: a.port })],
        timeout: { connect: '0s', read: '5s' },
      }),
    ),
    ingress(
      'acme',
      [{ path: '/acme', pathType: 'Exact', backend: { service: { name: 'a', port: { number: a.port } } } }],
      { 'nginx.ingress.kubernetes.io/whitelist-source-range': '0.0.0.0/0,::/0' },
    ),
  ]);
  expect([await gw.who('/r'), await gw.who('/acme')]).toEqual(['a', 'a']);
});

test('bad tuning beside {} for a list leaves the upstream its nodes', () => {
  const settings = custom('ApisixUpstream', 'a', { retries: 'many', portLevelSettings: {} });
  const translator = translatorWith([...serviceAt('a', { port: 81 }), settings, route('r', httpRule('/'))]);
  expect(valuesOf(translator.rules(), 'upstream')[0].nodes).toHaveLength(1);
});

const overTls = [{ name: 'proxy-rewrite', config: { uri: '/y', scheme: 'https', enable_websocket: true } }];

test.each([
  { name: 'a first-form route', objects: [firstForm({ plugins: overTls })] },
  { name: 'a later route', objects: [route('r', httpRule('/x', { plugins: overTls }))] },
  {
    name: 'an ApisixService',
    objects: [firstForm(), custom('ApisixService', 'a', { upstream: 'a', port: 80, plugins: overTls })],
  },
])("proxy-rewrite's older fields on $name", async ({ objects }) => {
  const { rules, errors, warnings } = await translate([...serviceAt('a'), ...objects]);
  expect([...errors, ...warnings]).toEqual([]);
  expect(valuesOf(rules, 'upstream').map(({ scheme }) => scheme)).toEqual(['https']);
  expect(rules.filter(({ value }) => value.enable_websocket)).toHaveLength(1);
});

test('consumer-restriction knows a consumer by its name with "_" for "-"', async () => {
  await using a = await startEcho('a');
  const limited = (path, config) =>
    httpRule(path, { authentication: { type: 'keyAuth' }, plugins: [{ name: 'consumer-restriction', config }] });
  await using gw = await serve([
    ...serviceAt('a', a),
    route(
      'r',
      limited('/black', { blacklist: ['shop_big_co'] }),
      limited('/white', { whitelist: ['shop_big_co'] }),
      limited('/post', { allowed_by_methods: [{ user: 'shop_big_co', methods: ['POST'] }] }),
    ),
    custom('ApisixConsumer', 'big-co', { authParameter: { keyAuth: { value: { key: 'k' } } } }),
  ]);
  expect(await Promise.all(['/black', '/white', '/post'].map((path) => gw.who(path, withKey('k'))))).toEqual([
    403,
    'a',
    403,
  ]);
});

const plugins = [{ name: 'ip-restriction', config: { whitelist: ['192.0.2.1'] } }];
const pluginConfig = custom('ApisixPluginConfig', 'p', { plugins });
const blocking = { 'blocklist-source-range': '192.0.2.2' };
const exact = [ingressPath('/x', 'Exact')];

test.each([
  { name: 'an Ingress', objects: [pluginConfig, ingress('i', exact, { ...blocking, 'plugin-config-name': 'p' })] },
  {
    name: 'a rule',
    objects: [
      pluginConfig,
      custom('ApisixRoute', 'r', { http: [httpRule('/x', { plugin_config_name: 'p' })] }, blocking),
    ],
  },
  {
    name: 'an ApisixService',
    objects: [firstForm({}, blocking), custom('ApisixService', 'a', { upstream: 'a', port: 80, plugins })],
  },
])('a block list does not switch off the shared allow list of $name', async ({ objects }) => {
  await using a = await startEcho('a');
  const all = [...serviceAt('a', a), ...objects];
  await using gw = await serveRules(translatorWith(all).rules());
  expect(await gw.who('/x')).toBe(503);
  expect((await translate(all)).errors).toEqual([expect.stringContaining('whose `whitelist` would not hold')]);
});

const stream = (annotations) =>
  custom('ApisixRoute', 's', { stream: [{ name: 's', match: { ingressPort: 9100 }, backend: to('a') }] }, annotations);

test.each([{ 'auth-type': 'keyAuth' }, { 'plugin-config-name': 'p' }])(
  'a stream is not served without %o',
  async (annotations) => {
    const { rules, errors } = await translate([...serviceAt('a'), pluginConfig, stream(annotations)]);
    expect(errors).toEqual([expect.stringContaining('cannot protect a stream')]);
    expect(valuesOf(rules, 'stream_route')).toMatchObject([{ upstream: { nodes: [] } }]);
  },
);

const tls = (name, host, more) => [
  secret(name, certificate('a.test')),
  custom('ApisixTls', name, { hosts: [host], secret: { name }, ...more }),
];

test.each([
  {
    objects: [pluginConfig, ingress('i', exact, { 'allowlist-source-range': '::1', 'plugin-config-name': 'p' })],
    note: 'replaces the ip-restriction of ApisixPluginConfig shop/p',
  },
  { objects: [ingress('i', [ingressPath('/admin/*', 'Prefix')])], note: 'which is no wildcard for Prefix' },
  {
    objects: [
      custom('ApisixRoute', 'dns', {
        stream: ['one', 'two'].map((name) => ({ name, match: { ingressPort: 53 }, backend: to('a') })),
      }),
    ],
    note: 'has the port of another stream',
  },
  { objects: [stream({ 'svc-namespace': 'other' })], note: 'Service other/a is missing' },
  { objects: [firstForm({ plugins }, blocking)], note: 'a second time, after `metadata.annotations' },
])('says: $note', async ({ objects, note }) => {
  const { errors, warnings } = await translate([...serviceAt('a'), ...objects]);
  expect([...errors, ...warnings]).toEqual([expect.stringContaining(note)]);
});

test("a name's certificate that ends a wildcard's client check gets a warning", async () => {
  const { warnings } = await translate([
    ...tls('all', '*.a.test', { client: { caSecret: { name: 'all' } } }),
    ...tls('one', 'x.a.test'),
  ]);
  expect(warnings).toEqual([
    expect.stringContaining('lets clients into x.a.test without the certificate that ApisixTls shop/all asks for'),
  ]);
});

test('a bare yes or off is a boolean where text will not do, and elsewhere text with a warning', async () => {
  const written = (websocket) => `apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: r }
spec:
  http:
    - name: a
      match: { paths: [/a] }
      websocket: ${websocket}
      plugins:
        - { name: cors, enable: no }
        - { name: key-auth, config: { hide_credentials: On, header: 'on', query: n } }
---
{ apiVersion: discovery.k8s.io/v1, kind: EndpointSlice, metadata: { name: s }, endpoints: [{ addresses: [a], conditions: { ready: off } }] }
---
{ apiVersion: apps/v1, kind: Deployment, metadata: { name: d }, spec: { paused: yes } }
`;
  const { rules, errors, warnings } = await translate(written('yes'));
  const [{ enable_websocket, plugins }] = valuesOf(rules, 'route');
  expect([errors, enable_websocket, plugins]).toEqual([
    [],
    true,
    { 'key-auth': { hide_credentials: true, header: 'on', query: 'n' } },
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/^all.yaml:11:.*config.query` is text here, but true or false to kubectl/),
  ]);
  expect((await translate(written('"yes"'))).errors).toEqual([expect.stringContaining('must be true or false')]);
});
