// The one registry of resource kinds. The Admin API, the client and the CLI are all driven by it.

import type { Path } from '../json.ts';
import type { Schema } from '../schema/types.ts';
import { FIELDS_IN_PLUGINS } from './declared.ts';
import type { KindName, ReferenceField, Resources } from './kind-names.ts';
import { upstreamsAt } from './plugin-fields.ts';
import { costDecorationSchema, protoSchema } from './schemas/api-definitions.ts';
import { consumerSchema, credentialSchema, pluginMetadataSchema, pluginSetSchema } from './schemas/plugin-holders.ts';
import { routeSchema, serviceSchema, streamRouteSchema } from './schemas/routing.ts';
import { secretManagerSchemas, secretSchema } from './schemas/secret.ts';
import { sslSchema } from './schemas/ssl.ts';
import { upstreamSchema } from './schemas/upstream.ts';

export type { KindName, ReferenceField, Resources };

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

const { references: upstreamReferences, privateKeys: inlineClientKey } = upstreamsAt([]);
const { references: pluginReferences, privateKeys: pluginClientKeys } = FIELDS_IN_PLUGINS;
const serviceReference: ReferenceField = { path: ['service_id'], kind: 'service' };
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
    references: [
      ...upstreamReferences,
      serviceReference,
      { path: ['protocol', 'superior_id'], kind: 'stream_route' },
      ...pluginReferences,
    ],
    privateFields: [...inlineClientKey, ...pluginClientKeys],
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
