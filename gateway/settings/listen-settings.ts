import { parseAddress } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';
import type { ListenAddress } from '../http/listener.ts';
import type { GatewaySettings } from '../sdk/declarations.ts';
import type { Config } from './config-schema.ts';
import { isFormerLayout } from './config-schema.ts';
import type { PortFlag, ProxyPort, ServeFlags } from './settings.ts';

type Entry = number | { readonly ip?: string; readonly port?: number; readonly enable_http2?: boolean };

const PROXY = { serves: 'http', name: 'proxy', setting: '--port', port: 9080 } as const;
const TLS = { serves: 'https', name: 'TLS proxy', setting: '--tls-port', port: 9443 } as const;
const CONTROL = { name: 'control API', setting: '--control-port', host: '127.0.0.1', port: 9090 };
const METRICS = { name: 'metrics port', setting: '--metrics-port', host: '127.0.0.1', port: 9091 };
const STATUS = { name: 'status API', setting: 'apisix.status.port', host: '127.0.0.1', port: 7085 };

export function proxyPorts(flags: ServeFlags, config: Config): ProxyPort[] {
  const { apisix = {}, deployment } = config;
  const { ssl = {}, stream_proxy: stream, enable_http2 } = apisix;
  const httpIsOff = deployment?.role === 'control_plane' || apisix.proxy_mode === 'stream' || stream?.only === true;

  function ports(
    kind: typeof PROXY | typeof TLS,
    flag: PortFlag | undefined,
    isOff: boolean,
    written: Entry | Entry[] | undefined,
    http2: boolean,
  ) {
    if (flag === 'off' || (flag === undefined && isOff)) return [];
    const all = [written ?? kind.port].flat().map((entry): ProxyPort => {
      const {
        ip,
        port = kind.port,
        enable_http2: own,
      } = typeof entry === 'number' ? ({ port: entry } as Exclude<Entry, number>) : entry;
      const optional = kind === TLS && flag === undefined && written === undefined;
      return { ...kind, host: hostFor(flags.host ?? ip, config), port: flag ?? port, http2: own ?? http2, optional };
    });
    return [...new Map(all.map((port) => [`${port.host} ${port.port}`, port])).values()];
  }

  const tcp = streamEntries(config, 'tcp').map((entry): ProxyPort => {
    const { addr, tls } = typeof entry === 'object' ? entry : { addr: entry, tls: false };
    return { ...streamAddress('tcp', addr, flags, config), serves: tls ? 'tcp-tls' : 'tcp' };
  });
  return [
    ...ports(PROXY, flags.port, httpIsOff, apisix.node_listen, enable_http2 ?? !isFormerLayout(config)),
    ...ports(
      TLS,
      flags.tlsPort,
      httpIsOff || ssl.enable === false,
      ssl.listen ?? ssl.listen_port,
      ssl.enable_http2 ?? enable_http2 ?? true,
    ),
    ...tcp,
  ];
}

export function udpPorts(flags: ServeFlags, config: Config): ListenAddress[] {
  return streamEntries(config, 'udp').map((entry) =>
    streamAddress('udp', typeof entry === 'object' ? entry.addr : entry, flags, config),
  );
}

export function controlAddress({ controlPort: flag }: ServeFlags, { apisix = {} }: Config): ListenAddress | undefined {
  if (flag === 'off' || (flag === undefined && apisix.enable_control === false)) return undefined;
  const port = flag ?? apisix.control?.port;
  return {
    ...CONTROL,
    host: withoutBrackets(apisix.control?.ip) ?? CONTROL.host,
    port: port ?? CONTROL.port,
    optional: port === undefined,
  };
}

export function metricsAddress(
  { metricsPort: flag }: ServeFlags,
  configured: GatewaySettings['metrics'],
): ListenAddress | undefined {
  if (flag === 'off' || (flag === undefined && !configured?.isServed)) return undefined;
  const port = flag ?? configured?.port ?? METRICS.port;
  return { ...METRICS, host: withoutBrackets(configured?.host) ?? METRICS.host, port, optional: flag === undefined };
}

/** The control port has the same paths, so whoever moves that is not also given a fixed port. */
export function statusAddress(
  { controlPort }: ServeFlags,
  { apisix: { status } = {} }: Config,
): ListenAddress | undefined {
  if (!status && controlPort !== undefined) return undefined;
  const host = withoutBrackets(status?.ip) ?? STATUS.host;
  return { ...STATUS, host, port: status?.port ?? STATUS.port, optional: !status };
}

/** nginx wants an IPv6 address in brackets, and Node without. */
export function withoutBrackets(ip: string | undefined): string | undefined {
  return ip?.replace(/^\[|\]$/g, '');
}

function hostFor(written: string | undefined, { apisix }: Config): string | undefined {
  return withoutBrackets(written) ?? (apisix?.enable_ipv6 === false ? '0.0.0.0' : undefined);
}

function streamEntries({ apisix = {} }: Config, protocol: 'tcp' | 'udp') {
  return apisix.proxy_mode === 'http' ? [] : (apisix.stream_proxy?.[protocol] ?? []);
}

function streamAddress(
  protocol: 'tcp' | 'udp',
  written: string | number,
  flags: ServeFlags,
  config: Config,
): ListenAddress {
  const setting = `apisix.stream_proxy.${protocol}`;
  const address = typeof written === 'number' ? { host: undefined, port: written } : parseAddress(written);
  if (address?.port === undefined)
    throw new GwError('BAD_CONFIG', `${setting} has ${written}.`, { fix: 'Give a port, or IP:PORT.' });
  return {
    name: `${protocol.toUpperCase()} proxy`,
    setting,
    host: hostFor(address.host ?? flags.host, config),
    port: address.port,
  };
}
