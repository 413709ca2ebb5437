// The rules as they would be after a change, compiled on trial beside those that serve.
import { type Edit, EditsRefused } from '../../../src/insight/apply.ts';
import type { ReplayRequest } from '../../../src/insight/replay.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import { each, mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import type { StoredObject } from '../../rules/catalog.ts';
import { Rules } from '../../rules/rules.ts';
import type { Trial } from '../../rules/trial.ts';
import { hasReferences } from '../../rules/withheld-references.ts';
import type { Entry, Write } from '../../store/store.ts';
import { asPuts } from '../apply-api.ts';
import { ChangeSet } from '../change-set.ts';

/** `inFileOrder`: between equal routes the earlier one in `proposed` wins, as in a rules file, and not the older. */
export async function compileProposal(
  live: Rules,
  trial: Trial,
  proposed: ReplayRequest['rules'],
  { prune, inFileOrder }: { prune: boolean; inFileOrder: boolean },
): Promise<{ rules: Rules; kept: number }> {
  const others = await runInSlices(unnamed(live, proposed));
  const deletions = await runInSlices(mapped(prune ? others : [], ({ kind, id }): Edit => ({ kind, id })));
  const edits = (proposed as readonly Edit[]).concat(deletions);
  const author = trial.environment.onTrialFor;
  const changes = await ChangeSet.of(live, edits, { author, complete: asPuts(live) });
  if (changes.unchecked.length > 0) throw new EditsRefused(changes.unchecked);
  const writes = await changes.writes();
  const written = await runInSlices(asEntries(live, writes, inFileOrder));
  const rules = await runInSlices(compileOnTrial(live, trial, written.concat(prune ? [] : others)));
  return { rules, kept: prune ? 0 : others.length };
}

/**
 * A viewer's rules could test what a stored one does with a secret, so its proposal resolves none at all.
 * What that is compared with must lack the same, and the same code.
 */
export function* asViewersSee(live: Rules, trial: Trial): Work<Rules> {
  const stored = live.catalog.everything();
  const withReferences = yield* mapped(stored, ({ value }) => hasReferences(value) || undefined);
  const isAlike = withReferences.length === 0 && trial.environment.registry === live.environment.registry;
  return isAlike ? live : yield* compileOnTrial(live, trial, stored);
}

function* compileOnTrial(live: Rules, { environment }: Trial, entries: readonly Entry[]): Work<Rules> {
  const rules = new Rules(environment);
  const secrets = environment.onTrialFor === 'viewer' ? [] : live.snapshot().secrets;
  const changes = yield* mapped(entries, (entry) => ({ key: entry.key, entry }));
  const { swap } = yield* rules.prepare({ changes, secrets });
  swap();
  return rules;
}

function* unnamed({ catalog }: Rules, proposed: ReplayRequest['rules']): Work<StoredObject[]> {
  const named = new Set<string>();
  yield* each(proposed, (rule) => named.add(keyOf(rule)));
  return yield* mapped(catalog.everything(), (object) => (named.has(object.key) ? undefined : object));
}

function* asEntries({ catalog }: Rules, writes: readonly Write[], inFileOrder: boolean): Work<Entry[]> {
  const newest = catalog.everything().reduce((latest, { modifiedIndex }) => Math.max(latest, modifiedIndex), 0) + 1;
  return yield* mapped(writes.entries(), ([index, { key, value }]) => {
    const createdIndex = inFileOrder ? newest + index : (catalog.at(key)?.createdIndex ?? newest);
    return value && { key, value, createdIndex, modifiedIndex: newest };
  });
}
