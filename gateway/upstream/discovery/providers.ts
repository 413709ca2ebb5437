import { dns } from './dns.ts';
import type { DiscoveryProvider } from './provider.ts';

export const discoveryProviders: readonly DiscoveryProvider[] = [dns];

export function discoveryProviderOf(type: string | undefined): DiscoveryProvider | undefined {
  return discoveryProviders.find(({ name }) => name === type);
}
