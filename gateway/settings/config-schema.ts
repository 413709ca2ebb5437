// The settings of APISIX's config.yaml that gw honours. Any other is named at start as ignored.

import { ipRange } from '../../src/resources/schemas/common.ts';
import type { Written } from '../../src/schema/types.ts';
import { duration } from '../base/duration-schema.ts';
import { ROUTER_MODES } from '../routing/router.ts';
import { discoveryProviders } from '../upstream/discovery/providers.ts';
import { attributeSchemas } from './plugin-attributes.ts';
import { MAX_WORKERS } from './settings.ts';

const section = <const P>(properties: P) => ({ type: 'object', properties }) as const;
const flag = { type: 'boolean' } as const;
const text = { type: 'string' } as const;
const port = { type: 'integer', minimum: 0, maximum: 65535 } as const;
const count = { type: 'integer', minimum: 1 } as const;
const ranges = { type: 'array', items: ipRange } as const;

const size = {
  type: ['integer', 'string'],
  minimum: 0,
  pattern: '^\\d+[kKmMgG]?$',
  expected: 'a size such as 512k or 10m, or 0 for no limit',
} as const;

const positiveSize = {
  ...size,
  minimum: 1,
  pattern: '^[1-9]\\d*[kKmMgG]?$',
  expected: 'a size such as 50m or 1G',
} as const;
const cacheZone = {
  ...section({
    name: { ...text, pattern: '^\\w[\\w.-]*$', expected: 'a name of ASCII letters, digits, _, . and -' },
    memory_size: positiveSize,
    disk_size: positiveSize,
    disk_path: { ...text, minLength: 1 },
    cache_levels: {
      type: ['integer', 'string'],
      minimum: 1,
      maximum: 2,
      pattern: '^[12](:[12]){0,2}$',
      expected: 'up to three levels of 1 or 2, such as 1:2',
    },
  }),
  required: ['name'],
} as const;

const listen = { ...port, ...section({ ip: text, port, enable_http2: flag }), type: ['integer', 'object'] } as const;
const listens = { ...listen, type: ['integer', 'object', 'array'], items: listen, minItems: 1 } as const;
const texts = { type: 'array', items: text } as const;
const streamAddress = { ...port, type: ['integer', 'string'] } as const;
const streamPorts = {
  type: 'array',
  items: {
    ...streamAddress,
    ...section({ addr: streamAddress, tls: flag }),
    type: ['integer', 'string', 'object'],
    required: ['addr'],
  },
} as const;
const cipherKey = { type: 'string', pattern: '^([ -~]{16}){1,2}$', expected: '16 or 32 ASCII characters' } as const;
const keyring = { ...cipherKey, type: ['string', 'array'], items: cipherKey } as const;
const role = section({ config_provider: { type: 'string', enum: ['etcd', 'yaml', 'json'] } });

const etcd = section({
  host: { type: ['string', 'array'], items: text },
  prefix: text,
  user: text,
  password: text,
  tls: section({ cert: text, key: text, sni: text, verify: flag }),
});

const adminFields = {
  admin_key: {
    type: 'array',
    items: section({ name: text, key: text, role: { type: 'string', enum: ['admin', 'viewer'] } }),
  },
  allow_admin: { type: 'array', items: { ...text, if: { const: 'all' }, else: ipRange } },
  admin_listen: section({ ip: text, port }),
  enable_admin_cors: flag,
  https_admin: flag,
  admin_api_mtls: section({ admin_ssl_cert: text, admin_ssl_cert_key: text, admin_ssl_ca_cert: text }),
} as const;

/** Under `apisix`, any of these marks a file as being in APISIX 2's layout. */
export const formerAdminFields = { ...adminFields, port_admin: port } as const;

export const configSchema = section({
  apisix: section({
    ...formerAdminFields,
    id: { type: ['string', 'integer'], minLength: 1 },
    node_listen: listens,
    enable_http2: flag,
    ssl: section({
      enable: flag,
      listen: listens,
      listen_port: listens,
      enable_http2: flag,
      ssl_protocols: { ...text, pattern: '^(TLSv1(\\.[123])? *)+$', expected: 'versions such as TLSv1.2 TLSv1.3' },
      ssl_ciphers: text,
      ssl_trusted_certificate: text,
      fallback_sni: text,
      key_encrypt_salt: keyring,
    }),
    proxy_mode: { type: 'string', enum: ['http', 'stream', 'http&stream'] },
    stream_proxy: section({ only: flag, tcp: streamPorts, udp: streamPorts }),
    enable_control: flag,
    control: section({ ip: text, port }),
    status: section({ ip: text, port }),
    dns_resolver: texts,
    dns_resolver_valid: count,
    resolver_timeout: count,
    enable_resolv_search_opt: flag,
    config_center: role.properties.config_provider,
    data_encryption: section({ enable: flag, enable_encrypt_fields: flag, keyring }),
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
    proxy_cache: section({ cache_ttl: duration, zones: { type: 'array', items: cacheZone } }),
    extra_lua_path: {
      ...text,
      pattern: '^([^;]*\\?[^;]*)?(;([^;]*\\?[^;]*)?)*$',
      expected: 'paths with a ?, such as /opt/plugins/?.lua',
    },
  }),
  deployment: section({
    role: { type: 'string', enum: ['traditional', 'data_plane', 'control_plane'] },
    role_traditional: role,
    role_data_plane: role,
    role_control_plane: role,
    etcd,
    admin: section({ ...adminFields, admin_key_required: flag }),
  }),
  etcd,
  discovery: section(Object.fromEntries(discoveryProviders.map(({ name, configSchema }) => [name, configSchema]))),
  nginx_config: section({
    worker_processes: {
      ...count,
      maximum: MAX_WORKERS,
      type: ['integer', 'string'],
      pattern: '^auto$',
      expected: 'a number, or auto',
    },
    error_log_level: { type: 'string', enum: ['debug', 'info', 'notice', 'warn', 'error', 'crit', 'alert', 'emerg'] },
    http_configuration_snippet: text,
    http: section({
      custom_lua_shared_dict: { type: 'object', additionalProperties: size },
      enable_access_log: flag,
      access_log: text,
      access_log_format: text,
      access_log_format_escape: { type: 'string', enum: ['default', 'json', 'none'] },
      client_header_timeout: duration,
      client_body_timeout: duration,
      send_timeout: duration,
      keepalive_timeout: duration,
      client_max_body_size: size,
      charset: { type: 'string', pattern: '^[\\w.:+-]{1,40}$', expected: 'the name of a charset, or off' },
      underscores_in_headers: flag,
      real_ip_header: text,
      real_ip_from: { ...texts, type: ['string', 'array'] },
      real_ip_recursive: flag,
      upstream: section({ keepalive: count, keepalive_requests: count, keepalive_timeout: duration }),
    }),
  }),
  graphql: section({ max_size: count }),
  plugins: texts,
  stream_plugins: texts,
  gw: section({
    plugin_files: texts,
    max_buffered_size: positiveSize,
    forwarded_host: { type: 'string', enum: ['as_sent', 'without_port'] },
    history: section({ max_revisions: count }),
    usage: section({ enable: flag, retention_days: count }),
  }),
  plugin_attr: section(attributeSchemas),
});

export type Config = Written<typeof configSchema>;

/** Whether the file is in APISIX 2's layout, with the admin settings under `apisix`. */
export function isFormerLayout({ apisix = {}, deployment }: Config): boolean {
  return deployment?.admin === undefined && Object.keys(formerAdminFields).some((field) => field in apisix);
}
