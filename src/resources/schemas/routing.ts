import type { Written } from '../../schema/types.ts';
import { described, host, hosts, id, ipRange, METHODS, plugins, port, status, timeout } from './common.ts';
import { upstreamSchema } from './upstream.ts';

const uri = { type: 'string', minLength: 1, maxLength: 4096 } as const;
const destination = { plugins, upstream: upstreamSchema, upstream_id: id } as const;

export const routeSchema = {
  type: 'object',
  properties: {
    ...described,
    ...destination,
    uri,
    uris: { type: 'array', items: uri, minItems: 1, uniqueItems: true },
    host,
    hosts,
    methods: { type: 'array', items: { type: 'string', enum: METHODS }, uniqueItems: true },
    remote_addr: ipRange,
    remote_addrs: { type: 'array', items: ipRange, minItems: 1, uniqueItems: true },
    vars: { type: 'array' },
    filter_func: { type: 'string' },
    priority: { type: 'integer', default: 0 },
    status,
    service_id: id,
    plugin_config_id: id,
    script: { type: 'string' },
    script_id: id,
    timeout,
    enable_websocket: { type: 'boolean' },
  },
  oneOf: [{ required: ['uri'] }, { required: ['uris'] }],
  anyOf: [
    { required: ['upstream'] },
    { required: ['upstream_id'] },
    { required: ['service_id'] },
    { required: ['plugins'] },
    { required: ['plugin_config_id'] },
    { required: ['script'] },
  ],
  allOf: [{ not: { required: ['host', 'hosts'] } }, { not: { required: ['remote_addr', 'remote_addrs'] } }],
  additionalProperties: false,
} as const;

export const serviceSchema = {
  type: 'object',
  properties: {
    ...described,
    ...destination,
    hosts,
    script: { type: 'string' },
    enable_websocket: { type: 'boolean' },
  },
  additionalProperties: false,
} as const;

export const streamRouteSchema = {
  type: 'object',
  properties: {
    ...described,
    ...destination,
    service_id: id,
    remote_addr: ipRange,
    server_addr: ipRange,
    server_port: port,
    sni: host,
    protocol: {
      type: 'object',
      properties: { name: { type: 'string' }, superior_id: id, conf: { type: 'object' }, logger: { type: 'array' } },
      required: ['name'],
    },
  },
  additionalProperties: false,
} as const;

export type Route = Written<typeof routeSchema>;
export type Service = Written<typeof serviceSchema>;
export type StreamRoute = Written<typeof streamRouteSchema>;
