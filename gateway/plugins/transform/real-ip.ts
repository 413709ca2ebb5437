import { ipMatcher, readClientAddress } from '../../../src/ip.ts';
import { ipRange } from '../../../src/resources/schemas/common.ts';
import { definePlugin } from '../api.ts';

export const realIp = definePlugin({
  name: 'real-ip',
  priority: 23000,
  category: 'transform',
  description:
    "Takes the client's address from a header or an argument, for a gateway behind another proxy. The plugins " +
    'that run after it, the logs and the upstream all see that address. Route matching does not, because it ' +
    'happens first. `$realip_remote_addr` and `$realip_remote_port` keep the address and port of the ' +
    'connection itself.',
  example: { source: 'http_x_forwarded_for', trusted_addresses: ['127.0.0.0/8', '10.0.0.0/8'], recursive: true },
  dryRun: 'run',
  schema: {
    type: 'object',
    properties: {
      source: {
        type: 'string',
        minLength: 1,
        description:
          'A variable, without the `$`, that holds an address with an optional port. If it holds a list, the last ' +
          "address is used. If it is missing or invalid, the client's address stays as it is.",
      },
      trusted_addresses: {
        type: 'array',
        items: ipRange,
        minItems: 1,
        description:
          'The proxies that are trusted to name the client. **Without it, any client can choose its address.**',
      },
      recursive: {
        type: 'boolean',
        default: false,
        description: 'If the source holds a list, use the last address that is not among `trusted_addresses`.',
      },
    },
    required: ['source'],
  },
  declares: { admitsAll: true },

  compile({ source, trusted_addresses, recursive }, setup) {
    const read = setup.variable(source);
    const isTrusted = trusted_addresses && ipMatcher(trusted_addresses);
    if (recursive && !isTrusted) setup.warn(['recursive'], 'has no effect without `trusted_addresses`');
    return {
      rewrite(context) {
        if (isTrusted && !isTrusted(context.peer.remoteAddress)) return;
        // A client writes a subrequest's headers itself, past the proxy that vouches for them.
        const entries = String(read(context.parent ?? context) ?? '').split(',');
        const addresses = entries.map((entry) => readClientAddress(entry.trim()));
        const at = addresses.findLastIndex((address) => !(recursive && address && isTrusted?.(address.host)));
        const client = addresses[Math.max(at, 0)];
        if (client) context.setClient(client.host, client.port);
      },
    };
  },
});
