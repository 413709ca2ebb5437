import { isIP } from 'node:net';
import { parseAddress } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';
import type { RecordType } from '../upstream/dns/queries.ts';
import type { Config } from './config-schema.ts';
import type { Settings } from './settings.ts';

export function dnsSettings({ apisix = {}, discovery }: Config): Pick<Settings, 'dns' | 'dnsDiscovery'> {
  const usable = (type: string): type is RecordType =>
    type === 'SRV' || type === 'A' || (type === 'AAAA' && apisix.enable_ipv6 !== false);
  const dns = {
    servers: checkedServers(apisix.dns_resolver ?? []),
    types: ['A', 'AAAA'].filter(usable),
    timeoutMs: (apisix.resolver_timeout ?? 5) * 1000,
    validMs: apisix.dns_resolver_valid && apisix.dns_resolver_valid * 1000,
    hostsFile: process.platform === 'win32' ? `${process.env.SystemRoot}\\System32\\drivers\\etc\\hosts` : '/etc/hosts',
    resolvConf: apisix.enable_resolv_search_opt === false ? undefined : '/etc/resolv.conf',
  };
  const { servers = dns.servers, order = ['SRV', 'A', 'AAAA'] } = discovery?.dns ?? {};
  return { dns, dnsDiscovery: { ...dns, servers: checkedServers(servers), types: order.filter(usable) } };
}

function checkedServers(servers: readonly string[]): readonly string[] {
  const bad = servers.find((server) => isIP(parseAddress(server)?.host ?? '') === 0);
  if (bad !== undefined)
    throw new GwError('BAD_CONFIG', `${bad} cannot be a DNS server.`, { fix: 'Give IP or IP:PORT.' });
  return servers;
}
