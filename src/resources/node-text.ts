// An upstream's nodes, as people type them.
import { isIP } from 'node:net';
import { formatAddress, parseAddress } from '../address.ts';
import { GwError } from '../errors.ts';
import { type JsonObject, valueAt } from '../json.ts';
import type { Upstream } from './schemas/upstream.ts';

export interface WrittenNode {
  /** As written, if it was. */
  readonly scheme: string | undefined;
  readonly address: string;
  readonly weight: number;
}

/** Reads `[https://]HOST[:PORT][=WEIGHT]`. */
export function readNode(text: string): WrittenNode {
  const [, scheme, hostAndPort = '', path, weight = '1'] =
    /^(?:(https?):\/\/)?([^/=]*)(\/[^=]*)?(?:=(\d+))?$/.exec(text) ?? [];
  const address = parseAddress(hostAndPort);
  // No name ends in a number: this is a bare port, or a dot for the colon.
  const isMistyped = address && isIP(address.host) === 0 && /(^|\.)\d+$/.test(address.host);
  if (!address || isMistyped || path?.startsWith('//')) {
    throw new GwError('USAGE', 'Give HOST:PORT, such as 127.0.0.1:8080, with a port from 1 to 65535.');
  }
  if (path !== undefined && path !== '/') {
    throw new GwError('USAGE', 'An upstream has no path. To change the path, use the proxy-rewrite plugin.');
  }
  const port = address.port ?? (scheme === 'https' ? 443 : 80);
  return { scheme, address: formatAddress({ host: address.host, port }), weight: Number(weight) };
}

export function upstreamFromNodes(nodes: readonly WrittenNode[]): Upstream {
  const https = nodes.some(({ scheme }) => scheme === 'https');
  if (https && !nodes.every(({ scheme }) => scheme === 'https')) {
    throw new GwError('USAGE', 'Only some nodes have https://.', { fix: "An upstream's nodes all use one scheme." });
  }
  return {
    type: 'roundrobin',
    scheme: https ? 'https' : undefined,
    nodes: Object.fromEntries(nodes.map(({ address, weight }) => [address, weight])),
  };
}

/** Replaces the nodes, and leaves the upstream's other settings. */
export function nodesPatch(nodes: readonly WrittenNode[], current: unknown): JsonObject {
  const { type, scheme, nodes: wanted } = upstreamFromNodes(nodes);
  const old = valueAt(current, ['nodes']) as Upstream['nodes'];
  const dropped = Array.isArray(old) ? [] : Object.keys(old ?? {}).map((address) => [address, null]);
  const isPlain = nodes.some((node) => node.scheme === 'http') && valueAt(current, ['scheme']) === 'https';
  return {
    ...(old === undefined && { type: valueAt(current, ['type']) ?? type, service_name: null, discovery_type: null }),
    ...((scheme || isPlain) && { scheme: scheme ?? 'http' }),
    nodes: { ...Object.fromEntries(dropped), ...wanted },
  };
}
