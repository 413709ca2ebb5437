// The rules as they would be after a change, compiled beside those that serve.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ReplayRequest } from '../../../src/insight/replay.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import { asPuts } from '../../admin/apply-api.ts';
import { ChangeSet } from '../../admin/change-set.ts';
import { Rules } from '../../rules/rules.ts';
import type { Entry } from '../../store/store.ts';

const OBJECTS_PER_TURN = 200;

/** `inFileOrder`: between equal routes the earlier one in `proposed` wins, as in a rules file, and not the older. */
export async function compileProposal(
  live: Rules,
  proposed: ReplayRequest['rules'],
  { prune, inFileOrder }: { prune: boolean; inFileOrder: boolean },
): Promise<{ rules: Rules; kept: number }> {
  const named = new Set(proposed.map(keyOf));
  const stored = live.catalog.everything();
  const others = stored.filter(({ key }) => !named.has(key));
  const edits = [...proposed, ...(prune ? others.map(({ kind, id }) => ({ kind, id })) : [])];
  const writes = (await ChangeSet.of(live, edits, { complete: asPuts(live) })).writes();

  const ages = new Map(inFileOrder ? [] : stored.map(({ key, createdIndex }) => [key, createdIndex]));
  const newest = stored.reduce((latest, { modifiedIndex }) => Math.max(latest, modifiedIndex), 0) + 1;
  const entries: Entry[] = [
    ...(prune ? [] : others),
    ...writes.flatMap(({ key, value }, index) =>
      value
        ? [{ key, value, createdIndex: ages.get(key) ?? newest + (inFileOrder ? index : 0), modifiedIndex: newest }]
        : [],
    ),
  ];
  const rules = new Rules(live.environment);
  rules.apply({ changes: [], secrets: live.snapshot().secrets });
  for (let at = 0; at < entries.length; at += OBJECTS_PER_TURN) {
    rules.apply({
      changes: entries.slice(at, at + OBJECTS_PER_TURN).map((entry) => ({ key: entry.key, entry })),
      secrets: [],
    });
    await nextTurn();
  }
  return { rules, kept: prune ? 0 : others.length };
}
