import { expect, test } from 'vitest';
import { certificate } from '../../support/certificates.ts';
import {
  custom,
  httpRule,
  ingress,
  ingressPath,
  manifest,
  route,
  secret,
  serve,
  serviceAt,
  translate,
} from '../../support/manifests.ts';
import { startEcho, startHttp } from '../../support/upstreams.ts';

const at = (host) => ({ headers: { host } });

test("path types, as in the examples of Kubernetes' documentation", async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const [exact, prefix] = ['Exact', 'Prefix'].map((type) => (path, name) => ingressPath(path, type, name));
  const cases = [
    [[prefix('/')], { '/': 'a', '/x/y': 'a' }],
    [[exact('/foo')], { '/foo': 'a', '/bar': 404, '/foo/': 404 }],
    [[exact('/foo/')], { '/foo': 404, '/foo/': 'a' }],
    [[prefix('/foo/')], { '/foo': 'a', '/foo/': 'a' }],
    [[prefix('/aaa/bb')], { '/aaa/bbb': 404, '/aaa/bb/c': 'a', '/AAA/bb': 404 }],
    [[prefix('/', 'b'), prefix('/aaa'), prefix('/aaa/bbb', 'b')], { '/aaa/ccc': 'a', '/aaa/bbb/c': 'b', '/ccc': 'b' }],
    [[prefix('/foo', 'b'), exact('/foo')], { '/foo': 'a', '/foo/x': 'b' }],
    [
      [exact('/a*'), prefix('/b*c'), exact('/x%20y')],
      { '/a*': 'a', '/ab': 404, '/b*c/d': 'a', '/bxc': 404, '/x%20y': 'a' },
    ],
    [['/x*', '/y'].map((path) => ingressPath(path, 'ImplementationSpecific')), { '/xyz': 'a', '/y': 'a', '/y/z': 404 }],
  ];
  const rules = cases.map(([paths], index) => ({ host: `h${index}.test`, http: { paths } }));
  await using gw = await serve([...serviceAt('a', a), ...serviceAt('b', b), ingress('all', [], {}, { rules })]);
  for (const [index, [, expected]] of cases.entries()) {
    for (const [path, who] of Object.entries(expected))
      expect([index, path, await gw.who(path, at(`h${index}.test`))]).toEqual([index, path, who]);
  }
});

test('a wildcard is one label, and the default backend takes what no rule does', async () => {
  await using a = await startEcho('a');
  await using b = await startEcho('b');
  const spec = {
    rules: [{ host: '*.foo.test', http: { paths: [ingressPath('/x', 'Prefix')] } }],
    defaultBackend: { service: { name: 'b', port: { name: 'http' } } },
  };
  await using gw = await serve([...serviceAt('a', a), ...serviceAt('b', b), ingress('i', [], {}, spec)]);
  const asked = [
    ['/x', 'bar.foo.test'],
    ['/x', 'baz.bar.foo.test'],
    ['/x', 'foo.test'],
    ['/y', 'bar.foo.test'],
  ];
  expect(await Promise.all(asked.map(([path, host]) => gw.who(path, at(host))))).toEqual(['a', 'b', 'b', 'b']);
});

const defaultClass = manifest(
  'IngressClass',
  'gw',
  {},
  { annotations: { 'ingressclass.kubernetes.io/is-default-class': 'true' } },
);

test.each([
  { name: 'its field', ingressClassName: 'gw', routes: 1 },
  { name: 'the old annotation', annotations: { 'kubernetes.io/ingress.class': 'apisix' }, routes: 1 },
  { name: "APISIX's annotation", annotations: { 'ingress.class': 'apisix' }, routes: 1 },
  { name: 'another class', ingressClassName: 'nginx', routes: 0, warning: 'add --ingress-class nginx' },
  { name: 'another class, asked for', ingressClassName: 'nginx', options: { ingressClasses: ['nginx'] }, routes: 1 },
  { name: 'none', routes: 0, warning: 'add --without-class' },
  { name: 'none, asked for', options: { takesClassless: true }, routes: 1 },
  { name: 'none, with a default class', more: [defaultClass], routes: 1 },
])('the class of an Ingress: $name', async ({ ingressClassName, annotations, options, more = [], routes, warning }) => {
  const object = ingress('i', [ingressPath('/', 'Prefix')], annotations, { ingressClassName });
  const { rules, warnings } = await translate([...serviceAt('a'), object, ...more], options);
  expect(rules.filter(({ kind }) => kind === 'route')).toHaveLength(routes);
  expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
});

test('annotations', async () => {
  await using a = await startEcho('a');
  await using judge = await startHttp((request, response) =>
    response.writeHead(request.headers.pass ? 200 : 403).end(),
  );
  const cases = {
    allowed: [{ 'whitelist-source-range': '192.0.2.1, 127.0.0.0/8' }, { status: 200 }],
    list: [{ 'whitelist-source-range': ['192.0.2.1', '192.0.2.2'] }, { status: 403 }],
    lines: [{ 'allowlist-source-range': '- 192.0.2.1\n- 192.0.2.2\n' }, { status: 403 }],
    json: [{ 'allowlist-source-range': '["::1", "127.0.0.1"]' }, { status: 200 }],
    blocked: [{ 'blocklist-source-range': '127.0.0.1' }, { status: 403 }],
    old: [{ 'ssl-redirect': 'true' }, { status: 301, headers: { location: expect.stringMatching(/^https:/) } }],
    plain: [{ 'http-to-https': 'false' }, { status: 200 }],
    moved: [
      { 'http-redirect': '/there', 'http-redirect-code': '308' },
      { status: 308, headers: { location: '/there' } },
    ],
    target: [{ 'rewrite-target': '/new' }, { json: { url: '/new' } }],
    regex: [{ 'rewrite-target-regex': '^/re(.*)', 'rewrite-target-regex-template': '/$1' }, { json: { url: '/gex' } }],
    post: [{ 'http-allow-methods': 'POST,put' }, { status: 405, headers: { allow: 'POST, PUT' } }],
    reading: [{ 'http-block-methods': 'POST' }, { json: { name: 'a' } }],
    key: [{ 'auth-type': 'keyAuth' }, { status: 401 }],
    judged: [{ 'auth-uri': `http://${judge.address}`, 'auth-request-headers': 'pass' }, { status: 403 }],
    csrf: [
      { 'enable-csrf': 'true', 'csrf-key': 'k' },
      { headers: { 'set-cookie': [expect.stringContaining('csrf')] } },
    ],
    cors: [
      { 'enable-cors': true, 'cors-allow-methods': 'GET, PUT' },
      { headers: { 'access-control-allow-methods': 'GET,PUT' } },
    ],
    body: [
      {
        'enable-response-rewrite': 'true',
        'response-rewrite-body': 'hi',
        'response-rewrite-set-header': 'a:1, b: x:y',
      },
      { text: 'hi', headers: { a: '1', b: 'x:y' } },
    ],
    shared: [{ 'plugin-config-name': 'auth' }, { status: 401 }],
  };
  await using gw = await serve([
    ...serviceAt('a', a),
    custom('ApisixPluginConfig', 'auth', { plugins: [{ name: 'basic-auth' }] }),
    ...Object.entries(cases).map(([name, [annotations]]) =>
      ingress(name, [ingressPath(`/${name}`, 'Exact')], annotations),
    ),
    ingress('pattern', [ingressPath('^/api/.*/go$', 'ImplementationSpecific')], { 'use-regex': 'true' }),
    custom('ApisixRoute', 'crd', { http: [httpRule('/crd')] }, { 'whitelist-source-range': '192.0.2.1' }),
  ]);
  for (const [name, [, expected]] of Object.entries(cases)) {
    const response = await gw.request(`/${name}`, { headers: { origin: 'http://x.test' } });
    expect(response, name).toMatchObject(expected);
  }
  expect(a.requests.map(({ url }) => url)).not.toContain('/post');
  expect(await gw.who('/judged', { headers: { pass: '1' } })).toBe('a');
  expect([await gw.who('/api/1/go'), await gw.who('/api/1/stop'), await gw.who('/crd')]).toEqual(['a', 404, 403]);
});

test("an annotation's upstream settings are the Ingress's alone", async () => {
  const annotations = {
    'upstream-scheme': 'GRPC',
    'upstream-retries': '2',
    'upstream-read-timeout': '5s',
    'svc-namespace': 'shop',
  };
  const elsewhere = ingress('i', [ingressPath('/', 'Prefix')], annotations);
  elsewhere.metadata.namespace = 'other';
  const { rules, warnings } = await translate([...serviceAt('a'), elsewhere, route('r', httpRule('/r'))]);
  const values = (wanted) => rules.filter(({ kind }) => kind === wanted).map(({ value }) => value);
  expect(
    values('upstream')
      .map(({ scheme, retries }) => `${scheme} ${retries}`)
      .sort(),
  ).toEqual(['grpc 2', 'undefined undefined']);
  expect(values('route').flatMap(({ timeout }) => timeout ?? [])).toEqual([{ connect: 60, send: 60, read: 5 }]);
  expect(warnings).toEqual([]);
});

test('certificates from an Ingress, an ApisixTls and an ApisixSSL, and client certificates', async () => {
  await using a = await startEcho('a');
  const [one, two, three, authority] = ['one.test', 'two.test', 'three.test', 'ca'].map((name) => certificate(name));
  const client = certificate('client', authority);
  await using gw = await serve([
    ...serviceAt('a', a),
    secret('one', { 'tls.crt': one.cert, 'tls.key': one.key }),
    secret('two', two),
    secret('three', three),
    secret('ca', { 'ca.crt': authority.cert }),
    ingress('i', [ingressPath('/', 'Prefix')], {}, { tls: [{ hosts: ['one.test'], secretName: 'one' }] }),
    custom('ApisixSSL', 'two', { hosts: ['two.test'], secret: { name: 'two', namespace: 'shop' } }),
    custom('ApisixTls', 'three', {
      hosts: ['three.test'],
      secret: { name: 'three' },
      client: { caSecret: { name: 'ca' } },
    }),
  ]);
  for (const name of ['one.test', 'two.test'])
    expect(await gw.requestTls(name, '/')).toMatchObject({ status: 200, certificateName: name });
  expect((await gw.requestTls('three.test', '/', client)).status).toBe(200);
  expect(
    await gw.requestTls('three.test', '/').then(
      ({ status }) => status,
      () => 400,
    ),
  ).toBe(400);
});
