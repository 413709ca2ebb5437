import type { AdminClient } from '../../src/client/admin-client.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { nextId } from '../../src/resources/next-id.ts';
import { referencesOf } from '../../src/resources/references.ts';
import { kindsUsing } from '../../src/resources/users.ts';

/**
 * A short id for a new object. Nothing on an APISIX, which cannot be told to write only if the id is still free,
 * so that two commands at once could overwrite each other's object.
 */
export async function unusedId(client: AdminClient, kind: KindName): Promise<string | undefined> {
  if (!(await client.status()).details) return undefined;
  const { rules } = await client.rules.all([...new Set([kind, ...kindsUsing(kind)])]);
  // After a forced delete, an id may still be referred to. A new object must not inherit that traffic.
  const referred = rules.flatMap((rule) => referencesOf(rule, rule.value));
  return nextId([...rules, ...referred].filter((each) => each.kind === kind));
}
