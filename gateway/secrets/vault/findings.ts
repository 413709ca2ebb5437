// What is wrong with a manager's token, and what Vault warns of.
import type { Finding } from '../../../src/insight/findings.ts';
import { describeKey } from '../../../src/resources/keys.ts';
import { describeTrouble, type TokenTrouble } from './token-trouble.ts';

export function* vaultFindings(
  subject: string,
  trouble: TokenTrouble | undefined,
  warnings: Iterable<string>,
): Iterable<Finding> {
  if (trouble) {
    const { severity, problem, fix } = describeTrouble(trouble);
    yield { severity, code: 'vault-token', subject, problem: `the token of ${describeKey(subject)} ${problem}`, fix };
  }
  for (const warning of warnings) {
    // The token's finding says so already, with the fix.
    if (trouble && warning.includes('max_ttl')) continue;
    yield {
      severity: 'warning',
      code: 'vault-warning',
      subject,
      problem: `Vault warns ${describeKey(subject)}: ${warning}`,
      fix: warning.includes('versioned K/V')
        ? 'This is version 2 of the KV engine: put /data after the mount in `prefix`, as in secret/data.'
        : "Check the manager's `prefix` and token against what Vault says.",
    };
  }
}
