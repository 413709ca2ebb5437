// `--key` is the admin key, which is easy to take for the key of the object that is being written.
import { resolveTarget, type TargetFlags } from '../../src/client/target.ts';
import { GwError } from '../../src/errors.ts';
import { valueAt } from '../../src/json.ts';
import { kinds } from '../../src/resources/kinds.ts';
import { withArticle } from '../../src/text/wording.ts';
import { KIND_COMMANDS } from '../flags/kinds.ts';
import type { Invocation } from './invocation.ts';

/** Puts what the user likely meant in place of a refusal of `--key`. */
export async function explainMisplacedKey(
  error: unknown,
  { client, kind }: Invocation,
  { key, ...flags }: TargetFlags & Record<string, unknown>,
): Promise<unknown> {
  const { ownKey } = KIND_COMMANDS[kind];
  if (!ownKey || key === undefined || valueAt(error, ['status']) !== 401) return error;
  if (ownKey.givenBy.some((flag) => flags[flag] !== undefined)) return error;
  // A viewer's key is a real admin key, and is refused only for what it may not do.
  if (await client.status().catch(() => undefined)) return error;
  const label = withArticle(kinds[kind].label);
  return new GwError('MISPLACED_KEY', `--key is for the gateway's admin key, not for ${label}'s ${ownKey.what}.`, {
    fix: `Use ${ownKey.flag} instead.${hasAdminKey(flags) ? '' : ' If you did mean the admin key, check its value.'}`,
    cause: error,
  });
}

function hasAdminKey(flags: TargetFlags): boolean {
  try {
    return resolveTarget(flags).key !== undefined;
  } catch {
    return false;
  }
}
