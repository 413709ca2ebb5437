// Sequences of Admin API calls: creating, patching, listing and deleting. Each reply is compared.
import { randomFor } from '../harness/cases.js';
import { PREFIX } from '../harness/gateways.js';
import { differences } from '../harness/verdicts.js';
import { knownInCalls } from './known.js';
import { HOST, KNOWN_ID } from './world.js';

const [ONE, TWO] = [`${PREFIX}-one`, `${PREFIX}-two`];
const VOLATILE = /^(create_time|update_time|createdIndex|modifiedIndex)$/;

/** Every method on an object that is missing, and on one that is there. */
export function lifeCycle({ path, base }) {
  const [collection, id] = [path.replace(/\/[^/]+$/, ''), path.split('/').at(-1)];
  // APISIX's global rules have no description and no labels, which the comparison of their fields shows.
  const changes = path.startsWith('global_rules/')
    ? [
        ['PUT', path, base],
        ['PATCH', path, { plugins: { cors: { _meta: { disable: true } } } }],
      ]
    : [
        ['PUT', path, { ...base, desc: 'changed' }],
        ['PATCH', `${path}/desc`, 'by path'],
        ['PATCH', path, { desc: null, labels: { [PREFIX]: 'a' } }],
      ];
  return [
    ['GET', path],
    ['PATCH', path, { desc: 'patched' }],
    ['DELETE', path],
    ['PUT', path],
    ['PUT', path, undefined, { text: '{' }],
    ['PUT', path, base, { key: 'wrong' }],
    ['PUT', path, { ...base, id: TWO }],
    ['PUT', path, { ...base, create_time: 1 }],
    ['PUT', `${path}?ttl=soon`, base],
    ['PUT', path, base],
    ...changes,
    ['GET', path, undefined, { key: '' }],
    ['PATCH', path, 'text'],
    ['PATCH', collection, { desc: 'all' }],
    ['GET', path],
    ['GET', `${collection}?label=${PREFIX}`],
    ['POST', path, base],
    ['DELETE', collection],
    ['DELETE', path],
    ['PUT', collection, base],
    ['PUT', collection, { ...base, id }],
    ['POST', collection, { ...base, id }],
    ['POST', collection, base],
  ];
}

function patches(random, { upstream, service }) {
  const route = {
    uri: '/gwcmp',
    hosts: [HOST, `a.${HOST}`],
    labels: { a: '1' },
    upstream,
    plugins: { cors: { max_age: 1 } },
  };
  const changes = [
    ['', { desc: 'text' }],
    ['', { desc: null }],
    ['', { labels: { a: null, b: '2' } }],
    ['', { labels: {} }],
    ['', { hosts: [`b.${HOST}`] }],
    ['', { methods: ['GET', 'PUT'] }],
    ['', { methods: [] }],
    ['', { vars: [['arg_a', '==', '1']] }],
    ['', { uris: ['/gwcmp'] }],
    ['', { uri: null, uris: ['/gwcmp'] }],
    ['', { status: 0 }],
    ['', { upstream: { retries: 2 } }],
    ['', { upstream: { nodes: [{ host: service.host, port: service.port, weight: 1 }] } }],
    ['', { upstream: null, upstream_id: KNOWN_ID }],
    ['', { plugins: { cors: null } }],
    ['', { plugins: { cors: {} } }],
    ['', { plugins: { cors: { allow_methods: 'GET' }, 'request-id': {} } }],
    ['', { plugins: { csrf: { key: 'secret' } } }],
    ['', { update_time: 5 }],
    ['', {}],
    ['/desc', 'text'],
    ['/labels', { c: '3' }],
    ['/methods', ['POST']],
    ['/plugins', { 'request-id': {} }],
    ['/plugins/cors', { max_age: 2 }],
    ['/plugins/cors/max_age', 3],
    ['/upstream/nodes', { [service.address]: 3 }],
    ['/priority', 'text'],
    ['/uri/below', 1],
  ];
  const path = `routes/${ONE}`;
  // Only what is read back is compared, as APISIX's reply to a write has secrets encrypted.
  const patch = ([below, value]) => [
    ['PATCH', path + below, value, { onlyStatus: true }],
    ['GET', path],
  ];
  const rounds = [
    ...changes.map((change) => [change]),
    // Alone, as it needs the nodes to be a map still.
    [['', { upstream: { nodes: { [service.address]: null, [`127.0.0.2:${service.port}`]: 2 } } }]],
    ...random.times(30, () => random.times(2, () => random.pick(changes))),
  ];
  return [
    ...rounds.flatMap((round) => [['PUT', path, route, { onlyStatus: true }], ...round.flatMap(patch)]),
    ['PATCH', `${path}/desc`, null],
  ];
}

function lists(random, { upstream }) {
  const route = (index) => ({
    name: `${PREFIX}-${random.pick(['red', 'green', 'Red'])}-${index}`,
    host: HOST,
    labels: { [PREFIX]: random.pick(['a', 'b']), ...(random.chance(0.5) && { [`${PREFIX}-more`]: 'c' }) },
    ...random.pick([{ uri: `/gwcmp/${index}` }, { uris: ['/gwcmp/list', `/gwcmp/${index}`] }]),
    ...random.pick([{ upstream }, { upstream_id: KNOWN_ID }, { service_id: KNOWN_ID }]),
  });
  const queries = `page=1&page_size=10 page=3&page_size=10 page=4&page_size=10 page=0&page_size=10 page=2 page_size=10
    page=1&page_size=9 page=1&page_size=501 page=x&page_size=10 name=red name=RED name=red-1 name=^${PREFIX}-(red|green)-1$ name=
    uri=/gwcmp/1 uri=list uri=^/gwcmp/.$ name=red&uri=list&page=1&page_size=10 filter=service_id%3D${KNOWN_ID}
    filter=upstream_id%3D${KNOWN_ID} filter=upstream_id%3D${ONE} filter=desc%3Da other=1`.split(/\s+/);
  return [
    ...random.times(25, (index) => ['PUT', `routes/${PREFIX}-${(index * 7) % 25}`, route(index)]),
    ...queries.map((query) => ['GET', `routes?label=${PREFIX}&${query}`]),
    ...[`${PREFIX}-more`, `${PREFIX}-none`, `${PREFIX}:a`].map((label) => ['GET', `routes?label=${label}`]),
  ];
}

function references(_, { upstream, service, cert, key }) {
  const plugins = { 'request-id': {} };
  const route = (fields) => [`routes/${TWO}`, { uri: '/gwcmp', host: HOST, ...fields }];
  const stream = (fields) => [`stream_routes/${TWO}`, { server_port: service.port, ...fields }];
  const split = { plugins: { 'traffic-split': { rules: [{ weighted_upstreams: [{ upstream_id: ONE }] }] } } };
  const users = [
    ['upstreams', upstream, route({ upstream_id: ONE })],
    ['upstreams', upstream, [`services/${TWO}`, { upstream_id: ONE }]],
    ['upstreams', upstream, stream({ upstream_id: ONE })],
    ['upstreams', upstream, route(split)],
    ['upstreams', upstream, [`plugin_configs/${TWO}`, split]],
    ['services', { upstream }, route({ service_id: ONE })],
    ['services', { upstream }, stream({ service_id: ONE })],
    ['plugin_configs', { plugins }, route({ plugin_config_id: ONE, upstream })],
    ['consumer_groups', { plugins }, [`consumers/${TWO}`, { username: TWO, group_id: ONE }]],
    ['ssls', { type: 'client', cert, key }, [`upstreams/${TWO}`, { ...upstream, tls: { client_cert_id: ONE } }]],
  ];
  return users.flatMap(([collection, value, user]) => {
    const [path, only] = [`${collection}/${ONE}`, { onlyStatus: true, wait: 100 }];
    return [
      ['PUT', ...user, only],
      ['PUT', path, value, only],
      ['PUT', ...user, only],
      ['DELETE', path, undefined, only],
      ['PUT', path, value, { isCompared: false }],
      ['DELETE', `${path}?force=true`, undefined, only],
      ['DELETE', user[0], undefined, only],
    ];
  });
}

function credentials() {
  const keyed = (key) => ({ plugins: { 'key-auth': { key } } });
  const only = { onlyStatus: true, wait: 100 };
  return [
    ['PUT', `consumers/${ONE}/credentials/${ONE}`, keyed(TWO)],
    ['PUT', 'consumers', { username: ONE, ...keyed(ONE) }, only],
    ['GET', `consumers/${ONE}`],
    ['GET', `consumers/${ONE}/credentials`],
    ['PUT', `consumers/${TWO}`, { username: ONE }],
    ['PUT', 'consumers', { username: TWO, ...keyed(ONE) }, only],
    ['PUT', `consumers/${ONE}/credentials/${ONE}`, keyed(TWO), only],
    ['PUT', `consumers/${ONE}/credentials/${TWO}`, { plugins: { cors: {} } }],
    ['GET', `consumers/${ONE}/credentials`],
    ['PUT', 'consumers', { username: TWO, ...keyed(TWO) }, only],
    ['DELETE', `consumers/${ONE}`],
    ['GET', `consumers/${ONE}/credentials/${ONE}`],
  ];
}

function elsewhere(_, { upstream }) {
  const only = { onlyStatus: true };
  const switchedOff = { plugins: { cors: { _meta: { disable: true } } } };
  return [
    ...[
      '',
      'nothing',
      'plugins',
      'plugins/cors',
      'plugins/nothing',
      'plugins/reload',
      'plugins/list?subsystem=other',
      'schema/route',
      'schema/nothing',
      'schema/plugins/cors',
      'plugin_metadata/nothing',
    ].map((path) => ['GET', path, undefined, only]),
    ['HEAD', 'routes', undefined, only],
    ['OPTIONS', 'routes', undefined, only],
    ['POST', 'schema/validate/routes', { uri: '/gwcmp', upstream }, only],
    ['POST', 'schema/validate/routes', { uri: 5, upstream }, only],
    ['POST', 'schema/validate/nothing', {}, only],
    ['PUT', 'plugin_metadata/nothing', {}],
    ['PUT', `routes/${ONE}`, { uri: '/gwcmp', host: HOST, plugins: { nothing: {} } }],
    [
      'PUT',
      `routes/${ONE}`,
      { uri: '/gwcmp', host: HOST, plugins: { cors: { max_age: 'text', _meta: { disable: true } } } },
    ],
    ['PUT', `upstreams/${ONE}/`, upstream],
    ...[`${ONE}.a_B`, `${ONE}%20`, `${ONE}:`, ONE.padEnd(64, 'x'), ONE.padEnd(65, 'x')].map((id) => [
      'PUT',
      `upstreams/${id}`,
      upstream,
    ]),
    ['PUT', `global_rules/${ONE}`, switchedOff, { wait: 100 }],
    ['PUT', `global_rules/${TWO}`, switchedOff],
  ];
}

export const SEQUENCES = { patches, lists, references, credentials, elsewhere };

/** Error messages are each gateway's own, so only their presence counts. */
function comparable({ status, body }, method, path, { onlyStatus }) {
  if (onlyStatus) return { status };
  if (status >= 400) return { status, isExplained: Boolean(body.error_msg ?? body.message) };
  const text = JSON.stringify(body, (name, value) => {
    if (VOLATILE.test(name)) return typeof value;
    if (name !== 'list') return value;
    const list = Object.values(value);
    return path.includes('page') ? list : list.toSorted((a, b) => a.key.localeCompare(b.key));
  });
  return { status, body: JSON.parse(method === 'POST' ? text.replaceAll(/\d{20}/g, 'ID') : text) };
}

export async function compareCalls({ apisix, gw, verdicts, seed, world, verbose }, { name, callsOf }) {
  for (const [method, path, value, options = {}] of callsOf(randomFor(seed, name), world)) {
    const replies = await Promise.all([apisix, gw].map((gateway) => gateway.admin(method, path, value, options)));
    // APISIX checks references against what it has loaded, a moment after the write.
    if (options.wait) await new Promise((resolve) => setTimeout(resolve, options.wait));
    if (options.isCompared === false) continue;
    const [inApisix, inGw] = replies.map((reply) => comparable(reply, method, path, options));
    const input = {
      name,
      method,
      path,
      value,
      why: replies.map(({ body }) => body.error_msg),
      apisix: inApisix,
      gw: inGw,
    };
    const found =
      inApisix.status === inGw.status
        ? differences(inApisix, inGw)
        : differences(inApisix.status, inGw.status, ['status']);
    if (verbose) verdicts.print(JSON.stringify(input));
    verdicts.judge({ name, input, shown: { method, path, why: input.why, value }, found, known: knownInCalls });
  }
}
