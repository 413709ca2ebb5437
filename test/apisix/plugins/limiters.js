import { common, differs, REPLACES, statuses } from './differences.js';
import { casesOf, consumer, repeated, someOf, withHeader } from './inputs.js';

/** Both windows began a moment ago, so only the form of the number and its size can be compared. */
const masks = [
  [/^headers\..*reset$/, (seconds) => (/^\d+(\.\d+)?$/.test(seconds) ? Math.round(seconds / 100) : seconds)],
];
const KEYS = [
  {},
  { key: 'http_x_user' },
  { key: 'arg_u' },
  { key: '$http_x_user' },
  { key_type: 'var_combination', key: '$http_x_user $arg_u' },
  { key_type: 'var_combination', key: '${http_x_user ?? anon}' },
  { key_type: 'var_combination', key: 'no variable' },
];
const REFUSAL = { rejected_code: [429, 200], rejected_msg: ['slow "down"'] };

function inFlight(...requests) {
  const held = requests.map((request) => ({
    ...request,
    background: true,
    respond: { delay: 250 + 100 * requests.length },
  }));
  return [...held, { ...requests[0], wait: 400 + 100 * requests.length }];
}

const COUNTERS = "counts no refused request, keeps each rule's and each window's counters apart";

export const known = [
  ...common,
  differs(REPLACES, /^headers\.x-ratelimit-/, Array.isArray, (own, [first]) => own === first),
];

export default ({ random, id, servers, upstream }) => {
  const callers = () =>
    random.times(10, () => ({
      from: random.pick(['127.0.0.2', '127.0.0.3']),
      path: random.pick(['/', '/?u=1', '/?u=']),
      headers: { 'x-user': random.pick([null, 'ann', 'bob', '']) },
    }));
  const window = { time_window: 1000 };
  const quotas = (name) =>
    withHeader(name, ['2', '2', '5', null, '0', '-1', '2.5', '09', '9.0', '1e1', 'x'], { from: '127.0.0.2' });
  const rules = [
    { count: 2, ...window, key: '$http_x_user', header_prefix: 'User' },
    { count: 4, time_window: 2000, key: 'by ${arg_u}' },
  ];
  const limited = { 'limit-count': { count: 2, ...window } };
  const twoRoutes = (one, two = one) => ({
    [`routes/${id('one')}`]: { uri: '/1', upstream, ...one },
    [`routes/${id('two')}`]: { uri: '/2', upstream, ...two },
  });
  const onBoth = ['/1', '/2', '/1', '/2'].map((path) => ({ path }));
  const grouped = { plugins: { 'limit-count': { ...limited['limit-count'], group: id('group') } } };
  const members = (plugins) => ({
    [`consumer_groups/${id('team')}`]: { plugins: plugins.group ?? {} },
    ...Object.assign(
      {},
      ...['ann', 'bob'].map((key) =>
        consumer(id(key), { 'key-auth': { key }, ...plugins.own }, { group_id: id('team') }),
      ),
    ),
    ...twoRoutes({ plugins: { 'key-auth': {} } }),
  });
  const asMembers = ['ann', 'ann', 'bob', 'ann'].map((apikey, index) => ({ ...onBoth[index], headers: { apikey } }));
  const counted = (count) => ({ 'limit-count': { count, ...window } });
  const edited = (more) => ({ [`routes/${id('edited')}`]: { uri: '/*', upstream, plugins: limited, ...more } });
  const connections = { conn: 1, burst: 0, default_conn_delay: 0.01, key: 'http_x_user' };
  const [ann, bob] = withHeader('x-user', ['ann', 'bob']);
  return [
    ...casesOf(
      'limit-count',
      [...KEYS, { key_type: 'constant', key: 'all' }].map((key) => ({
        count: 2,
        ...window,
        ...key,
        ...someOf(random, { ...REFUSAL, show_limit_quota_header: [false] }),
      })),
      () => ({ requests: callers() }),
    ),
    ...casesOf(
      'limit-count',
      [
        { count: '$http_x_quota', ...window },
        { count: '${http_x_quota ?? 9}', ...window, allow_degradation: true },
      ],
      { requests: quotas('x-quota') },
    ),
    ...casesOf('limit-count', [{ count: '$http_x_quota', ...window }], {
      requests: withHeader('x-quota', ['1', '1', '2']),
      known: [statuses(COUNTERS, 503, 200)],
    }),
    ...casesOf('limit-count', [{ count: 2, time_window: '$http_x_window' }], {
      requests: withHeader('x-window', ['1000', '1000', null]),
    }),
    ...casesOf('limit-count', [{ rules: ['$uri', '$document_uri'].map((key) => ({ count: 2, ...window, key })) }], {
      requests: [{}],
      known: [differs(COUNTERS, 'headers.x-2-ratelimit-remaining', '0', '1')],
    }),
    ...casesOf('limit-count', [{ rules }, { rules, allow_degradation: true }], () => ({ requests: callers() })),
    ...casesOf('limit-count', [{ count: 2, time_window: 1 }], { requests: [{}, {}, {}, { wait: 1100 }] }),
    ...casesOf('limit-count', [{ count: 2, time_window: 1e6, window_type: 'sliding' }], {
      requests: repeated(4),
      masks: [[/reset$/, /^\d+/]],
      known: [differs(COUNTERS, 'headers.x-ratelimit-reset', /^\*\.\d+$/, '*')],
    }),
    ...casesOf('limit-count', [{ count: 1, ...window }, { rules }], {
      objects: { 'plugin_metadata/limit-count': { limit_header: 'My-RateLimit-Limit', remaining_header: 'X-Left' } },
      requests: [ann, ann, ann],
    }),
    {
      name: "the upstream's own quota headers",
      plugins: limited,
      requests: [{ respond: { headers: { 'X-RateLimit-Limit': '77', 'X-RateLimit-Remaining': '76' } } }],
    },
    ...casesOf(
      'limit-count',
      [false, true].map((allow_degradation) => ({
        count: 1,
        ...window,
        policy: 'redis',
        redis_host: servers.closed.host,
        redis_port: servers.closed.port,
        allow_degradation,
      })),
      { requests: [{}] },
    ),
    { name: 'two routes', objects: twoRoutes({ plugins: limited }), requests: onBoth },
    { name: 'a group', objects: twoRoutes(grouped), requests: onBoth },
    {
      name: 'a service',
      objects: { [`services/${id('s')}`]: { plugins: limited }, ...twoRoutes({ service_id: id('s') }) },
      requests: onBoth,
    },
    {
      name: 'a plugin config',
      objects: { [`plugin_configs/${id('p')}`]: { plugins: limited }, ...twoRoutes({ plugin_config_id: id('p') }) },
      requests: onBoth,
    },
    {
      name: 'a global rule',
      objects: { ...twoRoutes({}), [`global_rules/${id('g')}`]: { plugins: limited } },
      requests: [{ path: '/none' }, ...onBoth],
    },
    {
      name: 'a global rule and a route',
      objects: { [`global_rules/${id('h')}`]: { plugins: counted(3) } },
      plugins: limited,
      requests: repeated(5),
    },
    { name: 'consumers', objects: members({ own: limited }), requests: asMembers },
    { name: 'a consumer group', objects: members({ group: limited }), requests: asMembers },
    {
      name: 'edits',
      objects: edited(),
      requests: [{}, { write: edited({ desc: 'other' }) }, {}, { write: edited({ plugins: counted(3) }) }],
    },
    ...casesOf(
      'limit-req',
      KEYS.slice(1).map((key) => ({
        rate: 0.01,
        burst: random.pick([0, 1, 1.5]),
        nodelay: true,
        ...key,
        ...someOf(random, REFUSAL),
      })),
      () => ({ requests: callers() }),
    ),
    ...casesOf('limit-req', [{ rate: 4, burst: 0, key: 'remote_addr' }], { requests: [{}, {}, { wait: 300 }, {}] }),
    ...casesOf('limit-req', [{ rate: 10, burst: 1, key: 'remote_addr' }], { requests: repeated(4) }),
    ...casesOf(
      'limit-conn',
      [
        connections,
        { ...connections, conn: 2, rejected_code: 429, rejected_msg: 'busy' },
        { ...connections, burst: 1 },
        { ...connections, conn: '${http_x_conn ?? 2}' },
      ],
      { requests: inFlight(ann, ann, bob, ann) },
    ),
    ...casesOf(
      'limit-conn',
      [
        {
          default_conn_delay: 0.01,
          rules: [
            { conn: '$http_x_conn', burst: 0, key: '$remote_addr' },
            { conn: 1, burst: 0, key: '$http_x_user' },
          ],
        },
      ],
      { requests: inFlight(ann, ann, {}, { headers: { 'x-conn': '1' } }, { headers: { 'x-conn': '1' } }) },
    ),
    ...casesOf(
      'workflow',
      [
        {
          rules: [
            { case: [['arg_u', '==', '1']], actions: [['return', { code: 403 }]] },
            {
              case: ['OR', ['http_x_user', '==', 'ann'], ['http_x_user', '==', 'bob']],
              actions: [['limit-count', { count: 1, ...window, key: 'http_x_user' }]],
            },
            { actions: [['limit-count', { count: 2, ...window, rejected_code: 429 }]] },
          ],
        },
        {
          rules: [
            {
              actions: [
                ['return', { code: 200 }],
                ['return', { code: 500 }],
              ],
            },
          ],
        },
      ],
      () => ({ requests: callers() }),
    ),
    {
      name: "workflow beside the route's limiter",
      plugins: {
        ...counted(1),
        workflow: {
          rules: [{ case: [['http_x_user', '==', 'ann']], actions: [['limit-count', { count: 2, ...window }]] }],
        },
      },
      requests: [ann, ann, ann, bob, bob],
    },
    ...casesOf('workflow', [{ rules: [{ actions: [['limit-conn', connections]] }] }], {
      requests: inFlight(ann, ann, bob),
    }),
  ].map((one) => ({ masks, ...one }));
};
