import type { SecretProvider } from './provider.ts';
import { vault } from './vault/index.ts';

export const secretProviders: readonly SecretProvider[] = [vault];

/** The provider of the manager with this id, which is `NAME/ID`. */
export function secretProviderOf(id: string): SecretProvider | undefined {
  return secretProviders.find(({ name }) => id.startsWith(`${name}/`));
}

/** Why a manager without a provider is of no use. */
export function describeSecretProviders(): string {
  return `gw reads secrets from ${secretProviders.map(({ name }) => name).join(', ')} only`;
}
