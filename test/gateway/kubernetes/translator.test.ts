import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyOfObject } from '../../../gateway/kubernetes/objects.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import {
  custom,
  httpRule,
  ingress,
  ingressPath,
  manifest,
  route,
  secret,
  serviceAt,
  to,
  translatorWith,
} from '../../support/manifests.ts';

const rulesOf = (translator) => new Map([...translator.rules()].map((rule) => [keyOf(rule), rule.value]));
const reportsOf = (translator) =>
  new Map([...translator.reports()].map(({ object, errors, warnings }) => [keyOfObject(object), { errors, warnings }]));

const POOL = [
  ...serviceAt('a', { port: 1 }),
  ...serviceAt('a', { port: 1 }, { port: 2 }),
  manifest('Service', 'a', { spec: { ports: [{ name: 'http', port: 81 }] } }),
  ...['v1', 'v2'].map((v) => manifest('Pod', 'a-1', {}, { labels: { v } })),
  ...['a', 'b'].map((name) =>
    manifest(
      'EndpointSlice',
      's',
      { endpoints: [{ addresses: ['::1'] }], ports: [{ port: 3 }] },
      { labels: { 'kubernetes.io/service-name': name } },
    ),
  ),
  ...['one', 'two'].map((key) => secret('s', { key })),
  ...[{ subsets: [{ name: 'v1', labels: { v: 'v1' } }] }, { scheme: 'bad' }, { ports: [{ port: 80 }] }].map((spec) =>
    custom('ApisixUpstream', 'a', spec),
  ),
  ...[{ name: 'csrf', secretRef: 's' }, { nme: 'x' }].map((plugin) =>
    custom('ApisixPluginConfig', 'p', { plugins: [plugin] }),
  ),
  ...['a', 'b'].map((upstream) =>
    custom('ApisixService', 's', { upstream, port: 80, plugins: [{ name: 'csrf', secretRef: 's' }] }),
  ),
  custom('ApisixConsumer', 'c', { authParameter: { keyAuth: { secretRef: { name: 's' } } } }),
  custom('ApisixRoute', 'old', { rules: [{ http: { paths: [{ path: '/', backend: to('a') }] } }] }),
  route('r', httpRule('/a', { plugin_config_name: 'p' })),
  route('r', httpRule('/b', { backends: [to('a', { servicePort: 'http' }), to('a', { subset: 'v1' })] })),
  ...[undefined, 'gw', 'nginx'].map((ingressClassName) =>
    ingress('i', [ingressPath('/', 'Prefix')], {}, { ingressClassName }),
  ),
  manifest('IngressClass', 'gw', {}, { annotations: { 'ingressclass.kubernetes.io/is-default-class': 'true' } }),
];

test('after any changes, the rules and reports are those of translating afresh, and each change was announced', () => {
  const change = fc.record({ object: fc.constantFrom(...POOL), stays: fc.constantFrom(true, true, true, false) });
  fc.assert(
    fc.property(fc.array(fc.array(change, { maxLength: 6 }), { minLength: 6, maxLength: 12 }), (batches) => {
      const [translator, objects] = [translatorWith([]), new Map()];
      const [rules, reports] = [new Map(), new Map()];
      for (const batch of batches) {
        for (const { object, stays } of batch) {
          objects.delete(keyOfObject(object));
          if (stays) objects.set(keyOfObject(object), object);
          translator[stays ? 'set' : 'delete'](object);
        }
        const changes = translator.refresh();
        for (const [copy, keys, now] of [
          [rules, changes.rules, rulesOf(translator)],
          [reports, changes.reports, reportsOf(translator)],
        ]) {
          for (const key of keys) now.has(key) ? copy.set(key, now.get(key)) : copy.delete(key);
        }
        const fresh = translatorWith([...objects.values()].reverse());
        expect([rules, reports]).toEqual([rulesOf(fresh), reportsOf(fresh)]);
      }
    }),
    { seed: 9, numRuns: 150 },
  );
});

test('ids are stable, fit, and differ for names that read alike', () => {
  const long = 'n'.repeat(250);
  const objects = [
    route('orders', httpRule('/a', { name: 'list' })),
    route(`${long}a`, httpRule('/')),
    route(`${long}b`, httpRule('/')),
  ];
  const ids = [...translatorWith(objects).rules()].map(({ id }) => id);
  expect(ids).toMatchInlineSnapshot(`
    [
      "shop_orders_list_9700dd921d48",
      "shop_nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn_b439bda95206",
      "shop_nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn_d7327a7d18f6",
      "shop_a_80_2fd9cc3641eb",
    ]
  `);
  const moved = route('orders', httpRule('/new', { name: 'first' }), httpRule('/b', { name: 'list' }));
  expect([...translatorWith([moved]).rules()].map(({ id }) => id)).toContain(ids[0]);
});
