import { ANY, common, differs, joined } from './differences.js';
import { casesOf, someOf } from './inputs.js';

const [A, B, C] = ['http://a.test', 'https://b.test:8443', 'http://c.test'];

const allowsMore = (phrase) =>
  differs(phrase, /^headers\.access-control-/, ANY, ANY, ({ request, apisix, gw }) => {
    const [theirs, ours] = [apisix, gw].map(
      ({ headers }) => headers['access-control-allow-origin'] === request.headers.origin,
    );
    return ours && !theirs;
  });

export const known = [
  ...common,
  differs(
    'sends `Vary: Origin` whenever the origin matters',
    'headers.vary',
    ANY,
    (own, other) => own === (other ? `${other}, Origin` : 'Origin'),
  ),
];

export default ({ random }) => {
  const origins = ['**', A, `${A},${B}`, 'null'];
  const fields = {
    allow_origins: origins,
    allow_methods: ['**', 'GET,POST'],
    allow_headers: ['**', 'x-a, x-b', ''],
    expose_headers: ['x-c', '**', ''],
    max_age: [-1, 0, 600],
  };
  const rarer = {
    allow_origins_by_regex: [['\\.test$'], ['^https://b', 'c\\.test']],
    allow_origins_by_metadata: [['one'], ['two', 'one'], ['all']],
    timing_allow_origins: ['*', ...origins],
    timing_allow_origins_by_regex: [['a\\.test']],
  };
  const confs = [
    {},
    { allow_origins: '**', allow_methods: '**', allow_headers: '**', allow_credential: true },
    ...random.times(10, () => someOf(random, fields)),
    ...random.times(20, () => ({ ...someOf(random, fields), ...someOf(random, rarer) })),
  ];
  const fromUpstream = {
    Vary: 'Accept',
    'Access-Control-Allow-Origin': 'http://up.test',
    'Access-Control-Allow-Headers': 'up',
  };
  const preflight = { 'access-control-request-method': 'PUT', 'access-control-request-headers': 'x-a,x-z' };
  const requests = [
    ...[null, A, B, C, 'null'].map((origin) => ({ headers: { origin } })),
    ...[null, A, C].map((origin) => ({ method: 'OPTIONS', headers: { origin, ...preflight } })),
    ...[A, C].map((origin) => ({ headers: { origin }, respond: { status: 404, headers: fromUpstream } })),
  ];
  const objects = { 'plugin_metadata/cors': { allow_origins: { one: C, two: `${B},${C}`, all: '*' } } };
  return [
    ...casesOf(
      'cors',
      confs,
      ({ allow_origins: own = '*', allow_origins_by_regex: patterns, allow_origins_by_metadata: lists }) => ({
        objects,
        requests,
        known: patterns && lists && own === '*' ? [allowsMore('it also tries `allow_origins_by_regex`')] : [],
      }),
    ),
    ...casesOf('cors', [{ allow_origins: `${A}/` }], {
      requests,
      known: [allowsMore('ignores a final slash in an origin')],
    }),
    { name: 'with a refusal', plugins: { cors: { allow_origins: `${A},${B}` }, 'key-auth': {} }, requests },
    {
      name: 'with an earlier answer',
      plugins: { cors: { allow_origins: `${A},${B}` }, 'fault-injection': { abort: { http_status: 200, body: 'x' } } },
      requests,
      known: [allowsMore('a response that an earlier plugin gave')],
    },
  ].map((one) => ({ ...one, masks: [joined('headers.vary')] }));
};
