// Why a Vault token cannot be kept alive, in the words of the log and of `gw doctor`.
import type { Finding } from '../../../src/insight/findings.ts';

/** `expiresAt` is by `performance.now()`, and absent where Vault has not said. */
export type TokenTrouble =
  | { readonly type: 'ending' | 'unreachable'; readonly cause: string; readonly expiresAt?: number }
  /** Vault does not know it; or it neither shows nor renews it, and does not say why. */
  | { readonly type: 'dead' | 'forbidden' };

const REPLACE =
  'Give the manager a periodic token (`vault token create -orphan -period=24h -policy=POLICY`), which gw renews for good.';

/** `problem` follows the token's name. */
export function describeTrouble(trouble: TokenTrouble): Pick<Finding, 'severity' | 'problem' | 'fix'> {
  switch (trouble.type) {
    case 'dead':
      return {
        severity: 'error',
        problem: 'has expired, has been revoked or is wrong, so its secrets cannot be read',
        fix: REPLACE,
      };
    case 'forbidden':
      return {
        severity: 'warning',
        problem: 'cannot be renewed, and will expire if it has not: Vault refuses both to look it up and to renew it',
        fix: "Allow it `update` on auth/token/renew-self, as Vault's `default` policy does, or replace it.",
      };
    case 'ending':
      return {
        severity: 'warning',
        problem: `will expire${when(trouble.expiresAt)} and cannot be renewed beyond that: ${trouble.cause}`,
        fix: REPLACE,
      };
    case 'unreachable': {
      const expiry = trouble.expiresAt === undefined ? '' : `, and expires${when(trouble.expiresAt)}`;
      return {
        severity: 'warning',
        problem: `cannot be checked or renewed for now${expiry}: ${trouble.cause}`,
        fix: "Check that Vault is up and unsealed at the manager's `uri`. gw keeps trying.",
      };
    }
  }
}

function when(time: number | undefined): string {
  const date = new Date(Date.now() + (time ?? Number.NaN) - performance.now());
  return Number.isNaN(date.getTime()) ? '' : ` at ${date.toISOString().replace(/\.\d+Z$/, 'Z')}`;
}
