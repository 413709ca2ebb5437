import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

/** Whether `text` is an IP address or a CIDR range. */
export function isIpRange(text: string): boolean {
  const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = isIP(address);
  return family !== 0 && (bits === undefined || Number(bits) <= (family === 4 ? 32 : 128));
}

/** Compiles addresses and CIDR ranges into a test. Text that is no address matches nothing. */
export function ipMatcher(ranges: readonly string[]): (address: string) => boolean {
  const networks = ranges.map((range) => {
    if (!isIpRange(range)) throw new Error(`"${range}" is not an IP address or a CIDR range`);
    return ipaddr.parseCIDR(range.includes('/') ? range : `${range}/${isIP(range) === 4 ? 32 : 128}`);
  });
  // A keep-alive client asks about one address again and again.
  let lastAddress = '';
  let lastAnswer = false;
  return (address) => {
    if (address !== lastAddress) {
      const ip = parsed(address);
      lastAnswer = networks.some(([network, bits]) => ip?.kind() === network.kind() && ip.match(network, bits));
      lastAddress = address;
    }
    return lastAnswer;
  };
}

let last: { readonly text: string; readonly ip: ipaddr.IPv4 | ipaddr.IPv6 | undefined } = { text: '', ip: undefined };

/** Parsing is the costly part, and thousands of routes may ask about one client in a row. */
function parsed(text: string): typeof last.ip {
  if (text !== last.text)
    last = { text, ip: isIP(text) !== 0 && ipaddr.isValid(text) ? ipaddr.process(text) : undefined };
  return last.ip;
}
