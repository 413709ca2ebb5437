// The settings of APISIX's config.yaml that gw honours. Any other is named at start as ignored.
import { ipRange } from '../../src/resources/schemas/common.ts';
import type { Written } from '../../src/schema/types.ts';
import { ROUTER_MODES } from '../routing/router.ts';

const section = <const P>(properties: P) => ({ type: 'object', properties }) as const;
const flag = { type: 'boolean' } as const;
const text = { type: 'string' } as const;
const port = { type: 'integer', minimum: 0, maximum: 65535 } as const;
const count = { type: 'integer', minimum: 1 } as const;
const ranges = { type: 'array', items: ipRange } as const;

const duration = {
  type: ['number', 'string'],
  minimum: 0,
  pattern: '^\\d+(ms|s|m|h|d)?$',
  expected: 'a time such as 60s, 500ms or 2m',
} as const;

const size = {
  type: ['integer', 'string'],
  minimum: 0,
  pattern: '^\\d+[kKmMgG]?$',
  expected: 'a size such as 512k or 10m, or 0 for no limit',
} as const;

const listen = { ...port, ...section({ ip: text, port }), type: ['integer', 'object'] } as const;

const adminFields = {
  admin_key: {
    type: 'array',
    items: section({ name: text, key: text, role: { type: 'string', enum: ['admin', 'viewer'] } }),
  },
  allow_admin: { type: 'array', items: { ...text, if: { const: 'all' }, else: ipRange } },
  admin_listen: section({ ip: text, port }),
  enable_admin_cors: flag,
  https_admin: flag,
} as const;

/** Under `apisix`, any of these marks a file as being in APISIX 2's layout. */
export const formerAdminFields = { ...adminFields, port_admin: port } as const;

export const configSchema = section({
  apisix: section({
    ...formerAdminFields,
    node_listen: { ...listen, type: ['integer', 'object', 'array'], items: listen, minItems: 1 },
    enable_admin: flag,
    enable_ipv6: flag,
    enable_server_tokens: flag,
    show_upstream_status_in_response_header: flag,
    router: section({ http: { type: 'string', enum: ROUTER_MODES } }),
    delete_uri_tail_slash: flag,
    normalize_uri_like_servlet: flag,
    match_uri_encoded_slash: flag,
    max_post_args_readable_size: { type: 'integer', minimum: 0 },
    trusted_addresses: ranges,
  }),
  deployment: section({
    role: { type: 'string', enum: ['traditional', 'data_plane', 'control_plane'] },
    admin: section({ ...adminFields, admin_key_required: flag }),
  }),
  nginx_config: section({
    error_log_level: { type: 'string', enum: ['debug', 'info', 'notice', 'warn', 'error', 'crit', 'alert', 'emerg'] },
    http: section({
      client_header_timeout: duration,
      client_body_timeout: duration,
      send_timeout: duration,
      keepalive_timeout: duration,
      client_max_body_size: size,
      upstream: section({ keepalive: count, keepalive_requests: count, keepalive_timeout: duration }),
    }),
  }),
  graphql: section({ max_size: count }),
  plugins: { type: 'array', items: text },
});

export type Config = Written<typeof configSchema>;
