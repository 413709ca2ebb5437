import { randomBytes } from 'node:crypto';
import { DEFAULT_BUDGET_BYTES } from '../base/overload/byte-budget.ts';
import { bytes, milliseconds } from '../base/units.ts';
import type { Config } from './config-schema.ts';
import { proxyPorts, udpPorts } from './listen-settings.ts';
import type { ServeFlags, Settings } from './settings.ts';

export function proxySettings(flags: ServeFlags, config: Config): Settings['proxy'] {
  const { apisix = {}, nginx_config: { http = {} } = {} } = config;
  return {
    ports: proxyPorts(flags, config),
    udpPorts: udpPorts(flags, config),
    tls: {
      protocols: (apisix.ssl?.ssl_protocols ?? 'TLSv1.2 TLSv1.3').trim().split(/ +/),
      ciphers: apisix.ssl?.ssl_ciphers,
      fallbackName: apisix.ssl?.fallback_sni?.toLowerCase(),
      ticketSecret: randomBytes(32).toString('hex'),
    },
    limits: {
      headTimeoutMs: milliseconds(http.client_header_timeout ?? 60),
      bodyTimeoutMs: milliseconds(http.client_body_timeout ?? 60),
      sendTimeoutMs: milliseconds(http.send_timeout ?? 60),
      idleTimeoutMs: milliseconds(http.keepalive_timeout ?? 60),
      maxBodyBytes: bytes(http.client_max_body_size ?? 0) || Number.POSITIVE_INFINITY,
    },
    maxBufferedBytes: bytes(config.gw?.max_buffered_size ?? DEFAULT_BUDGET_BYTES),
    paths: {
      deleteTailSlash: apisix.delete_uri_tail_slash ?? false,
      likeServlet: apisix.normalize_uri_like_servlet ?? false,
      matchEncodedSlash: apisix.match_uri_encoded_slash ?? false,
    },
    trustedAddresses: apisix.trusted_addresses ?? [],
    showVersion: apisix.enable_server_tokens ?? true,
    showUpstreamStatus: apisix.show_upstream_status_in_response_header ?? false,
  };
}
