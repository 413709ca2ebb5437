import { randomBytes } from 'node:crypto';
import { isIpRange } from '../../src/ip.ts';
import { DEFAULT_BUDGET_BYTES } from '../base/overload/byte-budget.ts';
import { bytes, milliseconds } from '../base/units.ts';
import type { Config } from './config-schema.ts';
import { isFormerLayout } from './config-schema.ts';
import { proxyPorts, udpPorts } from './listen-settings.ts';
import type { ServeFlags, Settings } from './settings.ts';

export function proxySettings(flags: ServeFlags, config: Config, notices: string[]): Settings['proxy'] {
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
    forwardedHost: config.gw?.forwarded_host ?? (isFormerLayout(config) ? 'without_port' : 'as_sent'),
    realIp: realIpSettings(config, notices),
    showVersion: apisix.enable_server_tokens ?? true,
    showUpstreamStatus: apisix.show_upstream_status_in_response_header ?? false,
    charset: http.charset === 'off' ? undefined : (http.charset ?? 'utf-8'),
    dropsUnderscores: http.underscores_in_headers === false,
  };
}

function realIpSettings({ nginx_config }: Config, notices: string[]): Settings['proxy']['realIp'] {
  const { real_ip_header: header, real_ip_from = [], real_ip_recursive: recursive = false } = nginx_config?.http ?? {};
  // APISIX's default list has `unix:`, which no client of gw's can be.
  const listed = [real_ip_from].flat().filter((entry) => entry !== 'unix:');
  const from = listed.filter(isIpRange);
  for (const entry of listed.filter((entry) => !isIpRange(entry)))
    notices.push(
      `nginx_config.http.real_ip_from: ${JSON.stringify(entry)} is not trusted; write an IP address or a CIDR range`,
    );
  if (header === 'proxy_protocol') {
    notices.push(
      'nginx_config.http.real_ip_header is ignored: gw lacks the PROXY protocol; name a header such as X-Forwarded-For',
    );
    return undefined;
  }
  if (from.length > 0) return { header: (header ?? 'X-Real-IP').toLowerCase(), from, recursive };
  if (header !== undefined)
    notices.push('nginx_config.http.real_ip_header has no effect until real_ip_from lists the proxies to trust');
  return undefined;
}
