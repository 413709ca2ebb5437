import { isIPv6 } from 'node:net';

export interface Address {
  /** A name or an IP address; IPv6 has no brackets. */
  readonly host: string;
  readonly port: number;
}

/** Reads `host`, `host:port`, `[::1]:port` or a bare IPv6 address. Returns nothing for anything else. */
export function parseAddress(text: string): { host: string; port: number | undefined } | undefined {
  // Node's pattern for IPv6 takes milliseconds to compile.
  if (text.indexOf(':') !== text.lastIndexOf(':') && isIPv6(text)) return { host: text, port: undefined };
  const [, ipv6, name, digits] = /^(?:\[(.+)\]|([\w.-]+))(?::(\d+))?$/.exec(text) ?? [];
  const host = ipv6 !== undefined && isIPv6(ipv6) ? ipv6 : name;
  const port = digits === undefined ? undefined : Number(digits);
  if (host === undefined || (port !== undefined && (port < 1 || port > 65535))) return undefined;
  return { host, port };
}

export function formatHost(host: string): string {
  return host.includes(':') ? `[${host}]` : host;
}

export function formatAddress({ host, port }: Address): string {
  return `${formatHost(host)}:${port}`;
}

/** The address that stands in for this one, or else itself. `aliases` goes by `name:port`, in lower case. */
export function resolveAlias(aliases: ReadonlyMap<string, Address>, address: Address): Address {
  return aliases.get(formatAddress(address).toLowerCase()) ?? address;
}

/** Whether a host, as written in a URL, can only mean this machine. */
export function isLoopbackHost(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/.test(host);
}

/** Whether a listener on this host takes connections on all addresses. */
export function isEverywhere(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** How this machine reaches a listener. */
export function localAddress({ host, port }: Address): string {
  return formatAddress({ host: isEverywhere(host) ? '127.0.0.1' : host, port });
}
