import { discoveryProviders } from '../upstream/discovery/providers.ts';
import { checkedServers, type DnsSettings } from '../upstream/dns/queries.ts';
import type { Config } from './config-schema.ts';
import type { Settings } from './settings.ts';

/** How names are looked up, and the discovery providers' settings, which may build on that. */
export function dnsSettings({ apisix = {}, discovery = {} }: Config): Pick<Settings, 'dns' | 'discovery'> {
  const dns: DnsSettings = {
    servers: checkedServers(apisix.dns_resolver ?? []),
    types: apisix.enable_ipv6 === false ? ['A'] : ['A', 'AAAA'],
    timeoutMs: (apisix.resolver_timeout ?? 5) * 1000,
    validMs: apisix.dns_resolver_valid && apisix.dns_resolver_valid * 1000,
    hostsFile: process.platform === 'win32' ? `${process.env.SystemRoot}\\System32\\drivers\\etc\\hosts` : '/etc/hosts',
    resolvConf: apisix.enable_resolv_search_opt === false ? undefined : '/etc/resolv.conf',
  };
  const configured = discoveryProviders.map((provider) => [
    provider.name,
    provider.configure(discovery[provider.name], dns),
  ]);
  return { dns, discovery: Object.fromEntries(configured) };
}
