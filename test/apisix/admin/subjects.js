// What is written: each kind of object, and each plugin in each place where it has a schema.
import { builtInPlugins } from '../../../dist/gateway/plugins/built-in.js';
import { kinds } from '../../../dist/src/resources/kinds.js';
import { PREFIX } from '../harness/gateways.js';
import { HOST, KNOWN_ID } from './world.js';

const ID = `${PREFIX}-subject`;
/** The fields that all plugins share, and inline upstreams, are varied on one subject only. */
const SHARED = /^(_meta|disable)$|(^|\.)upstream\./;

function resourceBases({ upstream, service, cert, key }) {
  const plugins = { 'request-id': {} };
  return [
    ['route', { uri: '/gwcmp', host: HOST, upstream }],
    ['route', { uris: ['/gwcmp'], hosts: [HOST], service_id: KNOWN_ID }],
    ['route', { uri: '/gwcmp', host: HOST, plugin_config_id: KNOWN_ID }, /./],
    ['service', {}],
    ['upstream', upstream],
    [
      'upstream',
      { type: 'chash', key: 'remote_addr', nodes: [{ host: service.host, port: service.port, weight: 1 }] },
      /^checks/,
    ],
    ['consumer', { username: ID }],
    ['credential', { plugins: { 'key-auth': { key: ID } } }],
    ['consumer_group', { plugins }],
    ['plugin_config', { plugins }],
    ['global_rule', { plugins: { 'request-id': { _meta: { disable: true } } } }],
    ['ssl', { cert, key, snis: [HOST] }],
    ['stream_route', { server_port: service.port, upstream }],
    ['proto', { content: 'syntax = "proto3"; package gwcmp; message One { string name = 1; }' }],
    ['graphql_cost_decoration', { field_path: 'Query.products' }],
  ];
}

const secretBases = ({ service }) => ({
  vault: { uri: service.url, prefix: 'kv', token: 'token' },
  aws: { access_key_id: 'id', secret_access_key: 'key', endpoint_url: service.url },
  gcp: {
    auth_config: { client_email: 'a@gwcmp.invalid', private_key: 'key', project_id: 'p', token_uri: service.url },
  },
});

const CREDENTIALS = {
  'basic-auth': [{ username: ID, password: 'password' }],
  'hmac-auth': [{ key_id: ID, secret_key: 'secret' }],
  'jwe-decrypt': [{ key: ID, secret: 's'.repeat(32) }],
  'jwt-auth': [{ key: ID, secret: 'secret' }],
  'key-auth': [{ key: ID }],
};

function pluginBases({ name, example }, { service }) {
  const local = JSON.stringify(example)
    .replace(/https?:\/\/[^/"$]+/g, service.url)
    .replace(/127\.0\.0\.1:\d+/g, service.address);
  const base = { ...JSON.parse(local), ...(example.port && { port: service.port }) };
  if (name === 'limit-conn') base.key = 'remote_addr';
  if (!name.startsWith('limit-')) return [base];
  return [
    base,
    { ...base, policy: 'redis', redis_host: service.host, redis_port: service.port },
    { ...base, policy: 'redis-cluster', redis_cluster_nodes: [service.address], redis_cluster_name: 'one' },
  ];
}

const streamBases = ({ service, upstream }) => ({
  'ip-restriction': { whitelist: ['10.0.0.0/8'] },
  'limit-conn': { conn: 1, burst: 0, default_conn_delay: 0.1, key: 'remote_addr' },
  syslog: { host: service.host, port: service.port },
  'traffic-split': { rules: [{ weighted_upstreams: [{ upstream, weight: 1 }] }] },
});

function pathOf(kind) {
  const { collection, parent } = kinds[kind];
  return `${parent ? `${kinds[parent].collection}/${KNOWN_ID}/` : ''}${collection}/${ID}`;
}

/** A subject has valid `bases`, both sides' `schemas` for them, and `wrap`, which makes the object for its `path`. */
export async function subjectsOf(gateways, world) {
  const fromBoth = (path) => Promise.all(gateways.map(async (gateway) => (await gateway.admin('GET', path)).body));
  const subjects = [];
  const add = (name, kind, schemas, bases, more) => {
    const usual = { path: pathOf(kind), wrap: (value) => value, skipped: SHARED };
    for (const base of bases) subjects.push({ name: `admin/${name}`, kind, schemas, base, ...usual, ...more });
  };

  for (const [kind, base, skipped = SHARED] of resourceBases(world))
    add(kind, kind, await fromBoth(`schema/${kind}`), [base], { skipped });
  for (const [manager, base] of Object.entries(secretBases(world)))
    add(`secret/${manager}`, 'secret', [kinds.secret.variants[manager]], [base], { path: `secrets/${manager}/${ID}` });

  const onRoute = (name) => (conf) => ({ uri: '/gwcmp', host: HOST, plugins: { [name]: conf } });
  const described = await fromBoth('plugins?all=true');
  for (const plugin of builtInPlugins) {
    const { name } = plugin;
    const schemas = (which) => described.flatMap((all) => all[name]?.[which] ?? []);
    const needs = [name];
    add(`plugin/${name}`, 'route', schemas('schema'), pluginBases(plugin, world), {
      needs,
      wrap: onRoute(name),
      ...(name === 'request-id' && { skipped: /^$/ }),
    });
    const onConsumer = (conf) => ({ username: ID, plugins: { [name]: conf } });
    add(`credential/${name}`, 'consumer', schemas('consumer_schema'), CREDENTIALS[name] ?? [], {
      needs,
      wrap: onConsumer,
    });
    if (schemas('metadata_schema').length > 0)
      add(`metadata/${name}`, 'plugin_metadata', schemas('metadata_schema'), [undefined], {
        needs,
        path: `plugin_metadata/${name}`,
      });
  }

  const forStreams = await fromBoth('plugins?all=true&subsystem=stream');
  for (const [name, base] of Object.entries(streamBases(world))) {
    const wrap = (conf) => ({ server_port: world.service.port, upstream: world.upstream, plugins: { [name]: conf } });
    add(
      `stream/${name}`,
      'stream_route',
      forStreams.flatMap((all) => all[name]?.schema ?? []),
      [base],
      { wrap },
    );
  }
  return subjects;
}
