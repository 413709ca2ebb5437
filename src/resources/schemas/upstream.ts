import type { Written } from '../../schema/types.ts';
import { described, host, id, pem, port, timeout } from './common.ts';
import { healthChecks } from './health-checks.ts';

/** The values of `type` to offer. The schema takes any, as APISIX's does. */
export const BALANCERS = ['roundrobin', 'chash', 'least_conn', 'ewma'] as const;

const weight = { type: 'integer', minimum: 0 } as const;

const node = {
  type: 'object',
  properties: { host, port, weight, priority: { type: 'integer', default: 0 }, metadata: { type: 'object' } },
  required: ['host', 'weight'],
} as const;

export const upstreamSchema = {
  type: 'object',
  properties: {
    ...described,
    nodes: { type: ['object', 'array'], additionalProperties: weight, items: node },
    type: { type: 'string', default: 'roundrobin' },
    hash_on: { type: 'string', enum: ['vars', 'header', 'cookie', 'consumer', 'vars_combinations'], default: 'vars' },
    key: { type: 'string' },
    scheme: { type: 'string', enum: ['http', 'https', 'grpc', 'grpcs', 'tcp', 'tls', 'udp', 'kafka'], default: 'http' },
    pass_host: { type: 'string', enum: ['pass', 'node', 'rewrite'], default: 'pass' },
    upstream_host: { ...host, expected: 'a host name such as example.com' },
    retries: { type: 'integer', minimum: 0 },
    retry_timeout: { type: 'number', minimum: 0 },
    timeout,
    keepalive_pool: {
      type: 'object',
      properties: {
        size: { type: 'integer', minimum: 1 },
        idle_timeout: { type: 'number', minimum: 0 },
        requests: { type: 'integer', minimum: 1 },
      },
    },
    tls: {
      type: 'object',
      properties: { client_cert: pem, client_key: pem, client_cert_id: id, verify: { type: 'boolean' } },
      dependencies: { client_cert: ['client_key'], client_key: ['client_cert'] },
      not: { required: ['client_cert', 'client_cert_id'] },
    },
    checks: healthChecks,
    service_name: { type: 'string', minLength: 1, maxLength: 256 },
    discovery_type: { type: 'string' },
    discovery_args: { type: 'object' },
  },
  oneOf: [{ required: ['nodes'] }, { required: ['service_name', 'discovery_type'] }],
  additionalProperties: false,
} as const;

export type Upstream = Written<typeof upstreamSchema>;
