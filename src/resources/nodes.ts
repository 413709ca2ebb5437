import { type Address, parseAddress } from '../address.ts';
import { invalid } from '../schema/problems.ts';
import type { Upstream } from './schemas/upstream.ts';

export interface UpstreamNode extends Address {
  readonly weight: number;
  readonly priority: number;
}

export function defaultPort({ scheme }: Upstream): number {
  return scheme === 'https' || scheme === 'grpcs' ? 443 : 80;
}

/** An upstream's nodes, from either form of `nodes`. Throws InvalidValue for an address that cannot be read. */
export function nodesOf(upstream: Upstream): UpstreamNode[] {
  const { nodes = [] } = upstream;
  if (Array.isArray(nodes)) {
    return nodes.map(({ host, port, weight, priority = 0 }, index) => {
      const address = parseAddress(host);
      if (!address || (host.includes(':') && address.host === host)) {
        throw invalid(['nodes', index, 'host'], 'must be a host name, an IPv4 address, or an IPv6 address in [ ]');
      }
      return { host: address.host, port: port ?? address.port ?? defaultPort(upstream), weight, priority };
    });
  }
  return Object.entries(nodes).map(([text, weight]) => {
    const address = parseAddress(text);
    if (!address) {
      const fix = text.includes('://') ? '; the protocol goes in `scheme`' : '';
      throw invalid(['nodes', text], `must be HOST or HOST:PORT, with a port from 1 to 65535${fix}`);
    }
    return { host: address.host, port: address.port ?? defaultPort(upstream), weight, priority: 0 };
  });
}
