// These only translate: none of the addresses is dialled.
import { expect, test } from 'vitest';
import { custom, httpRule, manifest, route, serviceAt, to, translate } from '../../support/manifests.ts';

const service = (spec) => manifest('Service', 'a', { spec });
const web = service({
  clusterIP: '192.0.2.100',
  ports: [
    { name: 'admin', port: 81 },
    { name: 'web', port: 80, targetPort: 8080 },
  ],
});
const slice = (name, endpoints, addressType = 'IPv4') =>
  manifest(
    'EndpointSlice',
    name,
    {
      addressType,
      endpoints,
      ports: [
        { name: 'admin', port: 81 },
        { name: 'web', port: 8080 },
      ],
    },
    { labels: { 'kubernetes.io/service-name': 'a' } },
  );
const endpoints = (subset) => manifest('Endpoints', 'a', { subsets: [subset] });
const [one, two] = [{ ip: '192.0.2.1' }, { ip: '192.0.2.2' }];

async function upstreamFor(objects, rule = {}) {
  const { rules, errors, warnings } = await translate([route('r', httpRule('/', rule)), ...objects]);
  const { labels: _, name: __, ...upstream } = rules.find(({ kind }) => kind === 'upstream').value;
  return { upstream, notes: [...errors, ...warnings] };
}

test.each([
  {
    name: 'ready addresses of Endpoints, at the target port',
    objects: [web, endpoints({ addresses: [one], notReadyAddresses: [two], ports: [{ name: 'web', port: 8080 }] })],
    nodes: ['192.0.2.1:8080'],
  },
  {
    name: 'Endpoints whose port has no name',
    objects: [web, endpoints({ addresses: [two, one], ports: [{ port: 81 }, { port: 8080 }] })],
    nodes: ['192.0.2.1:8080', '192.0.2.2:8080'],
  },
  {
    name: 'slices before Endpoints: ready or not saying, each once, of one family',
    objects: [
      web,
      endpoints({ addresses: [{ ip: '192.0.2.9' }], ports: [{ name: 'web', port: 8080 }] }),
      slice('x', [{ addresses: [one.ip] }, { addresses: ['192.0.2.3'], conditions: { ready: false } }]),
      slice('w', [{ addresses: [one.ip] }, { addresses: [two.ip], conditions: { ready: true } }]),
      slice('z', [{ addresses: ['2001:db8::1'] }], 'IPv6'),
      slice('empty', null),
    ],
    nodes: ['192.0.2.1:8080', '192.0.2.2:8080'],
  },
  { name: 'IPv6', objects: [web, slice('z', [{ addresses: ['2001:db8::1'] }], 'IPv6')], nodes: ['[2001:db8::1]:8080'] },
  {
    name: 'a subset, by the address of a pod',
    objects: [
      web,
      slice('x', [{ addresses: [one.ip] }, { addresses: [two.ip] }]),
      manifest('Pod', 'p', { status: { podIP: two.ip } }, { labels: { v: '2' } }),
      custom('ApisixUpstream', 'a', { subsets: [{ name: 'new', labels: { v: '2' } }] }),
    ],
    backend: { subset: 'new' },
    nodes: ['192.0.2.2:8080'],
  },
  { name: 'the cluster IP', objects: [web], backend: { resolveGranularity: 'service' }, nodes: ['192.0.2.100:80'] },
  {
    name: 'an ExternalName',
    objects: [service({ type: 'ExternalName', externalName: 'a.test.' })],
    nodes: ['a.test:80'],
  },
  { name: 'no Service', objects: [], nodes: [], note: 'has no nodes: Service shop/a is missing' },
  { name: 'no Endpoints', objects: [web], nodes: [], note: 'has neither Endpoints nor an EndpointSlice' },
  {
    name: 'no such port',
    objects: [web],
    backend: { servicePort: 8080 },
    nodes: [],
    note: 'it has 81 (admin), 80 (web)',
  },
])('nodes from $name', async ({ objects, backend, nodes, note }) => {
  const { upstream, notes } = await upstreamFor(objects, { backends: [to('a', backend)] });
  expect(upstream.nodes.map(({ host, port }) => `${host}:${port}`)).toEqual(nodes);
  expect(notes).toEqual(note ? [expect.stringContaining(note)] : []);
});

test.each([
  {
    name: 'the first form, with a string',
    spec: { ports: [{ port: 80, loadbalancer: 'ewma' }] },
    fields: { type: 'ewma' },
  },
  {
    name: 'the first form, with an object',
    spec: { ports: [{ port: 80, loadbalancer: { type: 'chash', hashOn: 'header', key: 'hello' } }] },
    fields: { type: 'chash', hash_on: 'header', key: 'hello' },
  },
  {
    name: "a port's settings over the general ones",
    spec: {
      retries: 0,
      scheme: 'https',
      timeout: { read: '1h2m' },
      passHost: 'node',
      portLevelSettings: [
        { port: 80, scheme: 'grpc' },
        { port: 81, retries: 9 },
      ],
    },
    fields: { retries: 0, scheme: 'grpc', pass_host: 'node', timeout: { connect: 60, send: 60, read: 3720 } },
  },
  {
    name: 'health checks',
    spec: {
      healthCheck: {
        active: { httpPath: '/up', timeout: '1.5s', strictTLS: false, healthy: { interval: '2s', httpCodes: [200] } },
        passive: { unhealthy: { httpFailures: 3, timeouts: 4 } },
      },
    },
    fields: {
      checks: {
        active: {
          http_path: '/up',
          timeout: 1.5,
          https_verify_certificate: false,
          healthy: { interval: 2, http_statuses: [200] },
        },
        passive: { unhealthy: { http_failures: 3, timeouts: 4 } },
      },
    },
  },
])('an ApisixUpstream: $name', async ({ spec, fields }) => {
  expect(await upstreamFor([...serviceAt('a'), custom('ApisixUpstream', 'a', spec)])).toEqual({
    upstream: { nodes: [], ...fields },
    notes: [],
  });
});

test('external nodes', async () => {
  const externalNodes = [
    { type: 'Domain', name: 'b.test', weight: 1 },
    { type: 'Service', name: 'a', port: 8443 },
  ];
  const objects = [
    service({ type: 'ExternalName', externalName: 'a.test' }),
    custom('ApisixUpstream', 'far', { scheme: 'https', externalNodes }),
  ];
  expect((await upstreamFor(objects, { backends: [], upstreams: [{ name: 'far' }] })).upstream.nodes).toEqual([
    { host: 'a.test', port: 8443, weight: 100 },
    { host: 'b.test', port: 443, weight: 1 },
  ]);
});

test.each([
  { name: 'bad tuning is left out', spec: { scheme: 'https', retries: 'many' }, nodes: 1 },
  { name: 'a chash without a key is left out', spec: { scheme: 'https', loadbalancer: 'chash' }, nodes: 1 },
  { name: 'a bad scheme leaves no nodes', spec: { scheme: 'htps' }, nodes: 0 },
  {
    name: 'a missing client certificate leaves no nodes',
    spec: { scheme: 'https', tlsSecret: { name: 'gone' } },
    nodes: 0,
  },
])('in an ApisixUpstream, $name', async ({ spec, nodes }) => {
  const { upstream, notes } = await upstreamFor([...serviceAt('a', { port: 1 }), custom('ApisixUpstream', 'a', spec)]);
  expect([upstream.nodes.length, upstream.scheme]).toEqual([nodes, nodes ? 'https' : undefined]);
  expect(notes).toContainEqual(expect.stringContaining('ApisixUpstream shop/a: `spec.'));
});
