import type { WithDefaults } from '../../api.ts';
import { onlyWhile } from '../../field-conditions.ts';
import { bodyLimit, replyStatus } from '../../field-schemas.ts';

export const CACHEABLE_METHODS: readonly string[] = ['GET', 'HEAD', 'POST'];

export const MEMORY_FIELDS = ['cache_control', 'cache_ttl', 'cache_set_cookie', 'max_resp_body_size'] as const;

const parts = {
  type: 'array',
  minItems: 1,
  items: { type: 'string', pattern: '^([^$].*|\\$\\w+)$', expected: 'one variable, such as $uri, or plain text' },
} as const;

export const schema = {
  type: 'object',
  properties: {
    cache_strategy: {
      type: 'string',
      enum: ['disk', 'memory'],
      default: 'disk',
      description: 'Where responses are kept.',
    },
    cache_zone: {
      type: 'string',
      minLength: 1,
      maxLength: 100,
      default: 'disk_cache_one',
      description:
        'The cache zone, which must suit `cache_strategy`. Unless config.yaml lists others, there are ' +
        '`disk_cache_one` and `memory_cache`.',
    },
    cache_key: {
      ...parts,
      default: ['$host', '$request_uri'],
      description: 'Variables and text. Requests for which they are the same get the same response.',
    },
    cache_bypass: { ...parts, description: 'If one of these is neither empty nor `0`, the request goes upstream.' },
    no_cache: { ...parts, description: 'If one of these is neither empty nor `0`, the response is not kept.' },
    cache_method: {
      type: 'array',
      minItems: 1,
      uniqueItems: true,
      items: { type: 'string', enum: ['GET', 'POST', 'HEAD', 'PUT', 'DELETE', 'PATCH', 'OPTIONS', 'CONNECT', 'TRACE'] },
      default: ['GET', 'HEAD'],
      description: 'Only `GET`, `HEAD` and `POST` are ever cached. For `POST`, put `$request_body` in `cache_key`.',
    },
    cache_http_status: {
      type: 'array',
      minItems: 1,
      uniqueItems: true,
      items: replyStatus,
      default: [200, 301, 404],
      description: 'The statuses to keep. On disk, 502 and 504 are kept as well.',
    },
    hide_cache_headers: {
      type: 'boolean',
      default: false,
      description: "Keep the upstream's `Cache-Control` and `Expires` from the client.",
    },
    cache_control: {
      type: 'boolean',
      default: false,
      description:
        "In memory: take a response's lifetime from its headers, keep none that states no lifetime, and obey the client's `Cache-Control`.",
    },
    cache_ttl: {
      type: 'integer',
      minimum: 1,
      default: 300,
      description: 'In memory: seconds to keep a response, unless `cache_control` is set.',
    },
    consumer_isolation: {
      type: 'boolean',
      default: true,
      description: "Keep each caller's responses apart. With `false`, anyone whom the route admits may get anyone's.",
    },
    cache_set_cookie: {
      type: 'boolean',
      default: false,
      description: 'In memory: keep responses with `Set-Cookie` too, and give that cookie to others.',
    },
    max_resp_body_size: bodyLimit('In memory: a body of more bytes passes through, and is not kept.'),
  },
  allOf: [onlyWhile('cache_strategy', ['memory'], MEMORY_FIELDS)],
} as const;

export type Conf = WithDefaults<typeof schema>;
