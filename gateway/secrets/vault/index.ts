import type { SecretProvider } from '../provider.ts';
import { readFromVault, type VaultSettings } from './client.ts';
import { vaultFindings } from './findings.ts';
import { VaultToken } from './token.ts';

export const vault: SecretProvider<VaultSettings> = {
  name: 'vault',
  title: 'Vault',
  open(settings, { key, outbound, log }) {
    const token = new VaultToken(outbound, settings, key, log);
    return {
      async read(path) {
        const { wasRefused, ...reading } = await readFromVault(outbound, settings, path);
        if (wasRefused) token.noteRefusal();
        return reading;
      },
      findings: (warnings) => vaultFindings(key, token.trouble, new Set([...token.warnings, ...warnings])),
      close: () => token.close(),
    };
  },
};
