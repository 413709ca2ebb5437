import { isIP } from 'node:net';
import { InvalidArgumentError } from 'commander';
import { formatAddress, parseAddress } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';

export interface NodeFlag {
  /** As written, if it was. */
  readonly scheme: string | undefined;
  readonly address: string;
  readonly weight: number;
}

/** Reads `[https://]HOST[:PORT][=WEIGHT]`. */
export function parseNode(text: string): NodeFlag {
  const [, scheme, hostAndPort = '', path, weight = '1'] =
    /^(?:(https?):\/\/)?([^/=]*)(\/[^=]*)?(?:=(\d+))?$/.exec(text) ?? [];
  const address = parseAddress(hostAndPort);
  // No name ends in a number: this is a bare port, or a dot for the colon.
  const isMistyped = address && isIP(address.host) === 0 && /(^|\.)\d+$/.test(address.host);
  if (!address || isMistyped || path?.startsWith('//')) {
    throw new InvalidArgumentError('Give HOST:PORT, such as 127.0.0.1:8080, with a port from 1 to 65535.');
  }
  if (path !== undefined && path !== '/') {
    throw new InvalidArgumentError('An upstream has no path. To change the path, use the proxy-rewrite plugin.');
  }
  const port = address.port ?? (scheme === 'https' ? 443 : 80);
  return { scheme, address: formatAddress({ host: address.host, port }), weight: Number(weight) };
}

export function upstreamFromNodes(nodes: readonly NodeFlag[]): Upstream {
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
