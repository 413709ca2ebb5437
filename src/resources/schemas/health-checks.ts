import { host, METHODS, port } from './common.ts';

const protocol = { type: 'string', enum: ['http', 'https', 'tcp'], default: 'http' } as const;
const interval = { type: 'integer', minimum: 1, default: 1 } as const;

const count = (minimum: number, fallback: number) =>
  ({ type: 'integer', minimum, maximum: 254, default: fallback }) as const;

const statuses = (fallback: readonly number[]) =>
  ({
    type: 'array',
    minItems: 1,
    uniqueItems: true,
    items: { type: 'integer', minimum: 200, maximum: 599 },
    default: fallback,
  }) as const;

const active = {
  type: 'object',
  properties: {
    type: protocol,
    timeout: { type: 'number', default: 1 },
    concurrency: { type: 'integer', default: 10 },
    host,
    port,
    http_method: { type: 'string', enum: METHODS, default: 'GET' },
    http_path: { type: 'string', default: '/' },
    http_req_body: { type: 'string' },
    https_verify_certificate: { type: 'boolean', default: true },
    req_headers: { type: 'array', minItems: 1, items: { type: 'string' } },
    healthy: {
      type: 'object',
      properties: { interval, http_statuses: statuses([200, 302]), successes: count(1, 2) },
    },
    unhealthy: {
      type: 'object',
      properties: {
        interval,
        http_statuses: statuses([429, 404, 500, 501, 502, 503, 504, 505]),
        http_failures: count(1, 5),
        tcp_failures: count(1, 2),
        timeouts: count(1, 3),
      },
    },
  },
} as const;

const passive = {
  type: 'object',
  properties: {
    type: protocol,
    healthy: {
      type: 'object',
      properties: {
        http_statuses: statuses([
          200, 201, 202, 203, 204, 205, 206, 207, 208, 226, 300, 301, 302, 303, 304, 305, 306, 307, 308,
        ]),
        successes: count(0, 5),
      },
    },
    unhealthy: {
      type: 'object',
      properties: {
        http_statuses: statuses([429, 500, 503]),
        http_failures: count(0, 5),
        tcp_failures: count(0, 2),
        timeouts: count(0, 7),
      },
    },
  },
} as const;

export const healthChecks = {
  type: 'object',
  properties: { active, passive },
  required: ['active'],
  additionalProperties: false,
} as const;
