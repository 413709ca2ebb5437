import { isIP, isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { parseAddress } from './address.ts';

/** Whether `text` is an IP address or a CIDR range. */
export function isIpRange(text: string): boolean {
  const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(address);
  return family !== 0 && (bits === undefined || Number(bits) <= (family === 4 ? 32 : 128));
}

/** Compiles addresses and CIDR ranges into a test. Text that is no address matches nothing. */
export function ipMatcher(ranges: readonly string[]): (address: string) => boolean {
  const bad = ranges.find((range) => !isIpRange(range));
  if (bad !== undefined) throw new Error(`"${bad}" is not an IP address or a CIDR range`);
  const hasV4 = v4Matcher(ranges.filter((range) => !range.includes(':')));
  const networks = ranges
    .filter((range) => range.includes(':'))
    .map((range) => ipaddr.parseCIDR(range.includes('/') ? range : `${range}/128`));
  // A keep-alive client asks about one address again and again.
  let lastAddress = '';
  let lastAnswer = false;
  return (address) => {
    if (address !== lastAddress) {
      const ip = parsed(address);
      lastAnswer =
        ip?.kind() === 'ipv4' ? hasV4(ip.toString()) : networks.some(([network, bits]) => ip?.match(network, bits));
      lastAddress = address;
    }
    return lastAnswer;
  };
}

/** A blocklist can have a hundred thousand entries, so they are numbers in a set for each length of prefix. */
function v4Matcher(ranges: readonly string[]): (address: string) => boolean {
  const bySize = new Map<number, Set<number>>();
  for (const range of ranges) {
    const slash = range.indexOf('/');
    const size = slash < 0 ? 1 : 2 ** (32 - Number(range.slice(slash + 1)));
    bySize.set(size, (bySize.get(size) ?? new Set<number>()).add(Math.floor(v4Number(range) / size)));
  }
  return (address) => {
    const number = v4Number(address);
    for (const [size, networks] of bySize) if (networks.has(Math.floor(number / size))) return true;
    return false;
  };
}

/** Reads up to a slash. */
function v4Number(text: string): number {
  let [number, part] = [0, 0];
  for (let at = 0; at < text.length && text[at] !== '/'; at++) {
    if (text[at] !== '.') part = part * 10 + text.charCodeAt(at) - 48;
    else {
      number = number * 256 + part;
      part = 0;
    }
  }
  return number * 256 + part;
}

let last: { readonly text: string; readonly ip: ipaddr.IPv4 | ipaddr.IPv6 | undefined } = { text: '', ip: undefined };

/** Parsing is the costly part, and thousands of routes may ask about one client in a row. */
function parsed(text: string): typeof last.ip {
  if (text !== last.text)
    last = { text, ip: isIP(text) !== 0 && ipaddr.isValid(text) ? ipaddr.process(text) : undefined };
  return last.ip;
}

/** An IP address, with any port. An IPv6 address gets its one canonical spelling, so that a client has one quota. */
export function readClientAddress(entry: string): ReturnType<typeof parseAddress> {
  const address = parseAddress(entry);
  if (!address || isIPv4(address.host)) return address;
  if (!isIPv6(address.host) || address.host.includes('%')) return undefined;
  return { host: ipaddr.process(address.host).toString(), port: address.port };
}
