// The one registry of resource kinds. The Admin API, the client and the CLI are all driven by it.
import { EACH, type JsonObject, type Path } from '../json.ts';
import type { Schema } from '../schema/types.ts';
import { type CostDecoration, costDecorationSchema, type Proto, protoSchema } from './schemas/api-definitions.ts';
import {
  type Consumer,
  type Credential,
  consumerSchema,
  credentialSchema,
  type PluginSet,
  pluginMetadataSchema,
  pluginSetSchema,
} from './schemas/plugin-holders.ts';
import {
  type Route,
  routeSchema,
  type Service,
  type StreamRoute,
  serviceSchema,
  streamRouteSchema,
} from './schemas/routing.ts';
import { secretManagerSchemas, secretSchema } from './schemas/secret.ts';
import { type Ssl, sslSchema } from './schemas/ssl.ts';
import { type Upstream, upstreamSchema } from './schemas/upstream.ts';

export interface Resources {
  route: Route;
  service: Service;
  upstream: Upstream;
  consumer: Consumer;
  credential: Credential;
  consumer_group: PluginSet;
  plugin_config: PluginSet;
  global_rule: PluginSet;
  plugin_metadata: JsonObject;
  ssl: Ssl;
  stream_route: StreamRoute;
  secret: JsonObject;
  proto: Proto;
  graphql_cost_decoration: CostDecoration;
}

export type KindName = keyof Resources;

export interface ReferenceField {
  /** It may have `EACH`. */
  readonly path: Path;
  readonly kind: KindName;
  /** The target may be deleted without `force`. */
  readonly weak?: boolean;
  /** It may name an object that does not exist yet. */
  readonly mayDangle?: boolean;
}

export interface Kind {
  /** What messages call one. */
  readonly label: string;
  /** The word after `gw`. */
  readonly noun: string;
  /** Its segment in Admin API paths and store keys. */
  readonly collection: string;
  /** APISIX 2's name for the collection. */
  readonly formerCollection?: string;
  readonly schema: Schema;
  /** Sub-kinds, each with its schema. Ids then read `variant/name`. */
  readonly variants?: Readonly<Record<string, Schema>>;
  /** The kind that it lives under and is deleted with. Ids then read `parent/name`. */
  readonly parent?: KindName;
  /** The field that repeats the parent's id. */
  readonly parentField?: string;
  /** The field that holds its id, when that is not `id`. */
  readonly idField?: string;
  /** The methods that it takes besides GET, PUT and DELETE. */
  readonly methods: readonly ('POST' | 'PATCH')[];
  readonly references?: readonly ReferenceField[];
  /** Private keys: the Admin API takes them and never gives them back. Read them with `privatePaths`. */
  readonly privateFields?: readonly Path[];
}

const upstreamReferences: readonly ReferenceField[] = [
  { path: ['upstream_id'], kind: 'upstream' },
  { path: ['upstream', 'tls', 'client_cert_id'], kind: 'ssl', weak: true },
];
const serviceReference: ReferenceField = { path: ['service_id'], kind: 'service' };
const inlineClientKey: readonly Path[] = [['upstream', 'tls', 'client_key']];

/** Where `traffic-split` names upstreams. A client must know this without the plugin's code. */
export const SPLIT_ENTRY: Path = ['plugins', 'traffic-split', 'rules', EACH, 'weighted_upstreams', EACH];
const pluginReferences: readonly ReferenceField[] = upstreamReferences.map((field) => ({
  ...field,
  path: [...SPLIT_ENTRY, ...field.path],
  mayDangle: true,
}));
const pluginClientKeys: readonly Path[] = inlineClientKey.map((path) => [...SPLIT_ENTRY, ...path]);
const inPlugins = { references: pluginReferences, privateFields: pluginClientKeys };

export const kinds: Readonly<Record<KindName, Kind>> = {
  route: {
    label: 'route',
    noun: 'route',
    collection: 'routes',
    schema: routeSchema,
    methods: ['POST', 'PATCH'],
    references: [
      ...upstreamReferences,
      serviceReference,
      { path: ['plugin_config_id'], kind: 'plugin_config' },
      ...pluginReferences,
    ],
    privateFields: [...inlineClientKey, ...pluginClientKeys],
  },
  service: {
    label: 'service',
    noun: 'service',
    collection: 'services',
    schema: serviceSchema,
    methods: ['POST', 'PATCH'],
    references: [...upstreamReferences, ...pluginReferences],
    privateFields: [...inlineClientKey, ...pluginClientKeys],
  },
  upstream: {
    label: 'upstream',
    noun: 'upstream',
    collection: 'upstreams',
    schema: upstreamSchema,
    methods: ['POST', 'PATCH'],
    references: [{ path: ['tls', 'client_cert_id'], kind: 'ssl', weak: true }],
    privateFields: [['tls', 'client_key']],
  },
  consumer: {
    label: 'consumer',
    noun: 'consumer',
    collection: 'consumers',
    schema: consumerSchema,
    idField: 'username',
    methods: [],
    references: [{ path: ['group_id'], kind: 'consumer_group' }, ...pluginReferences],
    privateFields: pluginClientKeys,
  },
  credential: {
    label: 'credential',
    noun: 'credential',
    collection: 'credentials',
    schema: credentialSchema,
    parent: 'consumer',
    methods: [],
  },
  consumer_group: {
    label: 'consumer group',
    noun: 'group',
    collection: 'consumer_groups',
    schema: pluginSetSchema,
    methods: ['PATCH'],
    ...inPlugins,
  },
  plugin_config: {
    label: 'plugin config',
    noun: 'plugin-config',
    collection: 'plugin_configs',
    schema: pluginSetSchema,
    methods: ['PATCH'],
    ...inPlugins,
  },
  global_rule: {
    label: 'global rule',
    noun: 'global-rule',
    collection: 'global_rules',
    schema: pluginSetSchema,
    methods: ['PATCH'],
    ...inPlugins,
  },
  plugin_metadata: {
    label: 'plugin metadata',
    noun: 'plugin-metadata',
    collection: 'plugin_metadata',
    schema: pluginMetadataSchema,
    methods: [],
  },
  ssl: {
    label: 'ssl',
    noun: 'ssl',
    collection: 'ssls',
    formerCollection: 'ssl',
    schema: sslSchema,
    methods: ['POST', 'PATCH'],
    privateFields: [['key'], ['keys']],
  },
  stream_route: {
    label: 'stream route',
    noun: 'stream-route',
    collection: 'stream_routes',
    schema: streamRouteSchema,
    methods: ['POST'],
    references: [...upstreamReferences, serviceReference, { path: ['protocol', 'superior_id'], kind: 'stream_route' }],
    privateFields: inlineClientKey,
  },
  secret: {
    label: 'secret',
    noun: 'secret',
    collection: 'secrets',
    schema: secretSchema,
    variants: secretManagerSchemas,
    methods: ['PATCH'],
  },
  proto: {
    label: 'proto',
    noun: 'proto',
    collection: 'protos',
    formerCollection: 'proto',
    schema: protoSchema,
    methods: ['POST'],
  },
  graphql_cost_decoration: {
    label: 'GraphQL cost decoration',
    noun: 'cost-decoration',
    collection: 'graphql_cost_decorations',
    schema: costDecorationSchema,
    parent: 'service',
    parentField: 'service_id',
    methods: ['POST', 'PATCH'],
  },
};

export const kindNames = Object.keys(kinds) as KindName[];

/** Each kind comes after all that it can refer to or use. */
export const DEPENDENCY_ORDER: readonly KindName[] = [
  'secret',
  'ssl',
  'proto',
  'plugin_metadata',
  'upstream',
  'service',
  'graphql_cost_decoration',
  'plugin_config',
  'consumer_group',
  'consumer',
  'credential',
  'global_rule',
  'route',
  'stream_route',
];

/** By any of its names, such as `group`, `consumer_group` or `consumer-groups`. */
export function kindCalled(word: string): KindName | undefined {
  const plain = (name: string): string => name.toLowerCase().replaceAll('_', '-').replace(/s$/, '');
  return kindNames.find((kind) => [kind, kinds[kind].noun].some((name) => plain(name) === plain(word)));
}
