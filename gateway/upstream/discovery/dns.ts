import { isIP } from 'node:net';
import { parseAddress } from '../../../src/address.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { NameCache } from '../dns/name-cache.ts';
import { checkedServers, type DnsSettings, type RecordType } from '../dns/queries.ts';
import { defineDiscovery } from './provider.ts';

export const dns = defineDiscovery({
  name: 'dns',
  configSchema: {
    type: 'object',
    properties: {
      servers: { type: 'array', items: { type: 'string' } },
      order: { type: 'array', items: { type: 'string', enum: ['last', 'SRV', 'A', 'AAAA', 'CNAME'] } },
    },
  },

  configure(section, resolver): DnsSettings {
    const { servers = resolver.servers, order = ['SRV', 'A', 'AAAA'] } = section ?? {};
    const usable = (type: string): type is RecordType => ['SRV', ...resolver.types].includes(type);
    return { ...resolver, servers: checkedServers(servers), types: order.filter(usable) };
  },

  addressOf(serviceName) {
    const address = parseAddress(serviceName);
    if (!address) throw invalid([], 'must be a DNS name, with or without a port');
    return address;
  },

  open(settings, { log }) {
    const names = new NameCache(settings, log);
    return {
      watch(service, _args, onNodes) {
        if (isIP(service) !== 0) {
          onNodes({ nodes: [{ host: service, weight: 1 }] });
          return { [Symbol.dispose]() {} };
        }
        return names.watch(service, ({ endpoints, problem }) =>
          onNodes({
            nodes: endpoints.map(({ ip, port, weight, priority }) => ({ host: ip, port, weight, priority })),
            problem,
          }),
        );
      },
      close: () => names.close(),
    };
  },
});
