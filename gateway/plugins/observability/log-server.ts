// The address of a server that takes entries over TCP or UDP.
import { type Address, parseAddress } from '../../../src/address.ts';
import { invalid, type WithDefaults } from '../api.ts';

export const serverFields = {
  host: { type: 'string', minLength: 1, description: "The server's name or IP address." },
  port: { type: 'integer', minimum: 1, maximum: 65535, description: "The server's port." },
} as const;

export const tlsFields = {
  tls: { type: 'boolean', default: false, description: 'Whether to connect with TLS.' },
  ssl_verify: {
    type: 'boolean',
    default: true,
    description:
      "Whether to check the server's certificate, against `apisix.ssl.ssl_trusted_certificate`. gw's own field.",
  },
} as const;

type ServerConf = WithDefaults<{ type: 'object'; required: ['host', 'port']; properties: typeof serverFields }>;

const MAX_TIMEOUT_MS = 3_600_000;

export function compileServer({ host, port }: ServerConf, timeoutMs: number): Address & { timeoutMs: number } {
  const address = parseAddress(host);
  if (!address || address.port !== undefined)
    throw invalid(['host'], 'must be a name or an IP address, with no scheme or port');
  return { host: address.host, port, timeoutMs: Math.min(timeoutMs, MAX_TIMEOUT_MS) };
}
