// The fields with which the limiters are told where their Redis is.
import { onlyWhile } from '../field-conditions.ts';
import { flag, integerOr, text } from '../field-schemas.ts';

export const redisFields = {
  redis_host: { type: 'string', minLength: 2, description: 'The Redis server, for the policy `redis`.' },
  redis_port: integerOr(6379, 1, 'Its port.'),
  redis_username: text('The Redis ACL user.'),
  redis_password: text('The Redis password.'),
  redis_database: integerOr(0, 0, 'The Redis database number.'),
  redis_ssl: flag(false, 'Connect to Redis with TLS.'),
  redis_ssl_verify: flag(false, "Verify Redis's certificate."),
  redis_timeout: integerOr(1000, 1, 'How long to wait for Redis, in milliseconds.'),
  redis_keepalive_timeout: integerOr(10000, 1000, 'How long an idle Redis connection is kept, in milliseconds.'),
  redis_keepalive_pool: integerOr(100, 1, 'The most idle Redis connections. gw needs one for each process.'),
  redis_cluster_nodes: {
    type: 'array',
    items: { type: 'string', minLength: 2 },
    minItems: 1,
    description: 'Nodes of the cluster as `host:port`, for the policy `redis-cluster`.',
  },
  redis_cluster_name: text('A name for the cluster.'),
  redis_cluster_ssl: flag(false, 'Connect to the cluster with TLS.'),
  redis_cluster_ssl_verify: flag(false, "Verify the cluster's certificates."),
  redis_sentinels: {
    type: 'array',
    minItems: 1,
    description: 'The Sentinels, for the policy `redis-sentinel`.',
    items: {
      type: 'object',
      properties: {
        host: text("The Sentinel's host."),
        port: { type: 'integer', minimum: 1, maximum: 65535, description: 'Its port.' },
      },
      required: ['host', 'port'],
    },
  },
  redis_master_name: text('The master that the Sentinels watch.'),
  redis_role: {
    type: 'string',
    enum: ['master', 'slave'],
    default: 'master',
    description: 'The role to ask them for.',
  },
  redis_connect_timeout: integerOr(1000, 1, 'How long to wait for a connection through Sentinel, in milliseconds.'),
  redis_read_timeout: integerOr(1000, 1, 'How long to wait for an answer through Sentinel, in milliseconds.'),
  sentinel_username: text("The Sentinels' ACL user."),
  sentinel_password: text("The Sentinels' password."),
} as const;

const REQUIRED_BY_POLICY = {
  redis: ['redis_host'],
  'redis-cluster': ['redis_cluster_nodes', 'redis_cluster_name'],
  'redis-sentinel': ['redis_sentinels', 'redis_master_name'],
};

const OPTIONAL_BY_POLICY = {
  redis: ['redis_port', 'redis_database', 'redis_ssl', 'redis_ssl_verify', 'redis_timeout'],
  'redis-cluster': ['redis_cluster_ssl', 'redis_cluster_ssl_verify', 'redis_timeout'],
  'redis-sentinel': [
    'redis_database',
    'redis_ssl',
    'redis_ssl_verify',
    'redis_role',
    'redis_connect_timeout',
    'redis_read_timeout',
    'sentinel_username',
    'sentinel_password',
  ],
};
const ON_ANY_REDIS = ['redis_username', 'redis_password', 'redis_keepalive_timeout', 'redis_keepalive_pool'];

export const REDIS_POLICIES = Object.keys(REQUIRED_BY_POLICY) as (keyof typeof REQUIRED_BY_POLICY)[];

/** For a schema's `allOf`: the fields that each policy needs, and those that it uses. */
export const redisRequirements = REDIS_POLICIES.map((policy) => {
  const required = REQUIRED_BY_POLICY[policy];
  const condition = onlyWhile('policy', [policy], [...required, ...OPTIONAL_BY_POLICY[policy], ...ON_ANY_REDIS]);
  // biome-ignore lint/suspicious/noThenProperty: it is a JSON Schema keyword
  return { ...condition, then: { ...condition.then, required } };
});
