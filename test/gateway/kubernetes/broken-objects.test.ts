import { expect, test } from 'vitest';
import { keyOf } from '../../../src/resources/keys.ts';
import { certificate } from '../../support/certificates.ts';
import {
  custom,
  httpRule,
  ingress,
  ingressPath,
  route,
  secret,
  serveRules,
  serviceAt,
  to,
  translate,
  translatorWith,
} from '../../support/manifests.ts';
import { startEcho } from '../../support/upstreams.ts';

const guarded = (more) => [route('x', httpRule('/x', more))];
const annotated = (annotations) => [ingress('x', [ingressPath('/x', 'Exact')], annotations)];
const keyAuth = { authentication: { type: 'keyAuth' } };
const firstForm = custom('ApisixRoute', 'x', { rules: [{ http: { paths: [{ path: '/x', backend: to('a') }] } }] });

test.each([
  {
    objects: guarded({ authenticaton: { type: 'keyAuth' } }),
    error: '`spec.http[0].authenticaton` is not a known field (did you mean',
  },
  { objects: guarded({ authentication: { enable: true } }), error: '`spec.http[0].authentication.type` is required' },
  { objects: guarded({ authentication: { enable: 'sure', type: 'keyAuth' } }), error: 'must be true or false' },
  {
    objects: guarded({ plugins: [{ name: 'key-auth', secretRef: 'gone' }] }),
    error: 'names Secret shop/gone, which is missing',
  },
  { objects: guarded({ plugins: [{ name: 'key-auth' }], ...keyAuth }), error: 'sets up key-auth a second time' },
  { objects: guarded({ plugin_config_name: 'gone' }), error: 'names ApisixPluginConfig shop/gone, which is missing' },
  {
    objects: guarded({ ...keyAuth, match: { remoteAddrs: ['10.0.0.0/33'] } }),
    error: '`spec.http[0].match.remoteAddrs[0]` must be',
  },
  {
    objects: guarded({ ...keyAuth, match: { exprs: [{ subject: { scope: 'Query' }, op: 'In' }] } }),
    error: 'subject.name` is required',
  },
  { objects: guarded({ ...keyAuth, match: { paths: '/x' } }), error: 'must be a list' },
  {
    objects: [custom('ApisixRoute', 'x', { http: [httpRule('/x')], ...keyAuth })],
    error: '`spec.authentication` is not a known',
  },
  {
    objects: [...guarded({ plugin_config_name: 'p' }), custom('ApisixPluginConfig', 'p', { plugin: [] })],
    error: 'which has an error',
  },
  {
    objects: [firstForm, custom('ApisixService', 'a', { upstream: 'a', port: '80' })],
    error: 'has the plugins of ApisixService shop/a',
  },
  { objects: annotated({ 'whitelist-source-range': '10.0.0.1;10.0.0.2' }), error: 'which is not an IP address' },
  { objects: annotated({ 'whitelist-source-range': ',' }), error: 'has no entries' },
  { objects: annotated({ 'whitelist-source-rang': '10.0.0.1' }), error: 'did you mean `whitelist-source-range`' },
  {
    objects: annotated({ 'whitelist-source-range': '::1', 'allowlist-source-range': '::2' }),
    error: 'is another name for',
  },
  { objects: annotated({ 'http-redirect': '$ENV://GW_ADMIN_KEY' }), error: "the gateway's own variables" },
  { objects: annotated({ 'ssl-redirect': 'yes' }), error: 'must be "true" or "false"' },
  { objects: annotated({ 'auth-type': 'oauth' }), error: 'must be one of basicAuth' },
  { objects: annotated({ 'auth-request-headers': 'a' }), error: 'is required with the other' },
  {
    objects: annotated({ 'nginx.ingress.kubernetes.io/auth-url': 'http://a.test' }),
    error: "another controller's protection",
  },
])('is never served without its protection, nor by a broader route: $error', async ({ objects, error }) => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const all = [
    ...serviceAt('a', a),
    ...serviceAt('b', b),
    route('rest', httpRule('/*', { backends: [to('b')] })),
    ...objects,
  ];
  await using gw = await serveRules(translatorWith(all).rules());
  expect([await gw.who('/x'), await gw.who('/other')]).toEqual([503, 'b']);
  expect((await translate(all)).errors).toContainEqual(expect.stringContaining(error));
});

test("a rule's error leaves its neighbours serving, and an unguarded one takes no requests from them", async () => {
  await using a = await startEcho('a');
  const canary = httpRule('/x', { name: 'canary', priority: 1, match: { exprs: [{ op: 'Equal' }] } });
  const translator = translatorWith([
    ...serviceAt('a', a),
    route('r', canary, httpRule('/x'), httpRule('/y', { timeout: { read: 'soon' } })),
  ]);
  await using gw = await serveRules(translator.rules());
  expect([await gw.who('/x'), await gw.who('/y')]).toEqual(['a', 503]);
});

test('a client authority that is missing admits nobody, and no laxer certificate stands in', async () => {
  await using a = await startEcho('a');
  const tls = (name, hosts, more) => [
    secret(name, certificate(hosts[0])),
    custom('ApisixTls', name, { hosts, secret: { name }, ...more }),
  ];
  const translator = translatorWith([
    ...serviceAt('a', a),
    route('r', httpRule('/')),
    ...tls('any', ['*.a.test']),
    ...tls('strict', ['strict.a.test'], { client: { caSecret: { name: 'gone' } } }),
    ...tls('without', ['strict.a.test']),
    ...tls('slip', ['slip.a.test'], { clinet: {} }),
  ]);
  await using gw = await serveRules(translator.rules());
  const isServed = (name) =>
    gw.requestTls(`${name}.a.test`, '/').then(
      ({ status }) => status === 200,
      () => false,
    );
  expect(await Promise.all(['open', 'strict', 'slip'].map(isServed))).toEqual([true, false, false]);
});

test('what the gateway refuses closes the routes that rest on it, with no secret in the report', () => {
  const config = custom('ApisixPluginConfig', 'p', { plugins: [{ name: 'csrf', secretRef: 's' }] });
  const translator = translatorWith([
    ...serviceAt('a'),
    secret('s', { key: 'hunter2' }),
    config,
    ...guarded({ plugin_config_name: 'p' }),
  ]);
  const ruleOf = (wanted) => [...translator.rules()].find(({ kind }) => kind === wanted);
  const [shared, open] = [ruleOf('plugin_config'), ruleOf('route')];
  expect(open.needs).toContain(keyOf(shared));

  translator.refuse(shared, [{ path: [], message: 'hunter2 is too short' }]);
  expect([...translator.refresh().rules]).toEqual(expect.arrayContaining([keyOf(shared), keyOf(open)]));
  expect([ruleOf('plugin_config'), ruleOf('route').value.upstream_id]).toEqual([undefined, undefined]);
  expect(translator.report('ApisixPluginConfig shop/p').errors[0].message).toMatch(
    /^was refused by the gateway: \*+ is too short/,
  );

  translator.forgetRefusals();
  translator.refresh();
  expect(ruleOf('route').value).toEqual(open.value);
});

test('a broken certificate or global rule is held as the gateway has it, until its object goes', () => {
  const global = (...plugins) => custom('ApisixGlobalRule', 'g', { plugins });
  const tls = custom('ApisixTls', 't', { hosts: ['a.test'], secret: { name: 's' } });
  const translator = translatorWith([
    global({ name: 'cors' }, { name: 'key-auth' }),
    tls,
    secret('s', certificate('a.test')),
  ]);
  const keys = [...translator.rules()].map(keyOf).sort();
  const states = () => keys.map((key) => (translator.rule(key) ? 'wanted' : translator.isHeld(key) ? 'held' : 'gone'));

  translator.set(global({ name: 'cors' }, { name: 'key-auth', confg: {} }));
  translator.set(secret('s', { cert: 'oops' }));
  expect([translator.refresh().holdsChanged, states()]).toEqual([true, ['wanted', 'held', 'held']]);
  for (const object of [global(), tls]) translator.delete(object);
  expect([translator.refresh().holdsChanged, states()]).toEqual([true, ['gone', 'gone', 'gone']]);
});

test('errors name the file, the line, the object and the field', async () => {
  const { errors, warnings } = await translate(`apiVersion: apisix.apache.org/v2
kind: ApisixRoute
metadata: { name: r }
spec:
  http:
    - name: a
      match: { paths: [/a] }
      plugins:
        - name: limit-count
          config:
            count: 0
            time_window: 1
        - name: key-aut
    - { name: b, match: { paths: [/b] }, plugins: [{ name: cors, config: { alow_origins: x } }] }
      # That one is only a warning.
---
{ apiVersion: apisix.apache.org/v2, kind: ApisixRout, metadata: { name: r } }
---
{ apiVersion: extensions/v1beta1, kind: Ingress, metadata: { name: r } }
---
{ apiVersion: v1, kind: Secret, metadata: { name: s }, data: { key: my key } }
---
{ apiVersion: apps/v1, kind: Deployment, metadata: { name: r } }
---
{ apiVersion: gateway.networking.k8s.io/v1, kind: HTTPRoute, metadata: { name: r } }
---
apiVersion: v1
kind: List
items:
  - { apiVersion: apisix.apache.org/v2, kind: ApisixRoute, metadata: { name: r } }
---
routes: []
`);
  expect([...errors, ...warnings].sort()).toMatchInlineSnapshot(`
    [
      "all.yaml:11:13: ApisixRoute shop/r: \`spec.http[0].plugins[0].config.count\` must be greater than 0.",
      "all.yaml:13:11: ApisixRoute shop/r: \`spec.http[0].plugins[1]\` sets up key-aut, which is not a plugin that gw has (did you mean \`key-auth\`?).",
      "all.yaml:14:76: ApisixRoute shop/r: \`spec.http[1].plugins[0].config.alow_origins\` is not a field here, and is ignored (did you mean \`allow_origins\`?).",
      "all.yaml:17:37: gw cannot translate the kind ApisixRout (did you mean \`ApisixRoute\`?).",
      "all.yaml:19:3: gw reads Ingress as networking.k8s.io/v1, not as extensions/v1beta1.",
      "all.yaml:21:64: Secret shop/s: \`data.key\` must be Base64; plain text goes under \`stringData\`.",
      "all.yaml:25:45: this HTTPRoute is left out: gw lacks the Gateway API.",
      "all.yaml:30:5: ApisixRoute shop/r: it is also at all.yaml:1:1; keep one.",
      "all.yaml:32:1: this is not a Kubernetes object: it needs \`apiVersion\` and \`kind\`.",
    ]
  `);
});
