// `list --watch` for a program to read: the objects, and then each change to them.
import type { AdminClient } from '../../src/client/admin-client.ts';
import { followRules } from '../../src/client/follow-rules.ts';
import { withSecretsMasked } from '../../src/client/masking.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import { cellsOf, headingsOf } from '../../src/resources/columns.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { COLUMN_GAP } from '../../src/text/columns.ts';
import { printable } from '../../src/text/printable.ts';
import { padded, widthOf } from '../../src/text/width.ts';
import { drained, printEvent } from '../output/following.ts';
import type { Invocation } from './invocation.ts';

interface Change {
  /** An object is also `added` when it comes to match the filters, and `removed` when it no longer does. */
  readonly event: 'added' | 'changed' | 'removed';
  readonly rule: LiveRule;
}

export async function printChanges(
  { client, kind, flags: { output = 'table', showSecrets } }: Invocation,
  isListed: (rule: LiveRule) => boolean,
  stop: AbortSignal,
): Promise<void> {
  const { idField = 'id' } = kinds[kind];
  const plugins = showSecrets || output === 'table' ? undefined : await client.plugins();
  const printRows = rowPrinter(['EVENT', idField.toUpperCase(), ...headingsOf(kind)]);
  for await (const changes of changesTo(client, kind, isListed, stop)) {
    if (output === 'table') printRows(changes.map(({ event, rule }) => [event, rule.id, ...cellsOf(kind, rule.value)]));
    else {
      for (const { event, rule } of changes) {
        const object = { [idField]: rule.id, ...rule.value };
        await printEvent(output, {
          event,
          id: rule.id,
          object: plugins ? withSecretsMasked(kind, object, plugins) : object,
        });
      }
    }
    await drained(stop);
  }
}

async function* changesTo(
  client: AdminClient,
  kind: KindName,
  isListed: (rule: LiveRule) => boolean,
  stop: AbortSignal,
): AsyncIterable<Change[]> {
  let known = new Map<string, LiveRule>();
  for await (const { rules, news } of followRules(client, kind, stop)) {
    if (news !== 'rules') continue;
    const [before, listed] = [known, rules.all(kind).filter(isListed)];
    known = new Map(listed.map((rule) => [rule.id, rule]));
    yield [
      ...listed
        .filter((rule) => before.get(rule.id) !== rule)
        .map((rule): Change => ({ event: before.has(rule.id) ? 'changed' : 'added', rule })),
      ...[...before.values()].filter(({ id }) => !known.has(id)).map((rule): Change => ({ event: 'removed', rule })),
    ];
  }
}

/** What is printed cannot be laid out again, so a column only ever grows. */
function rowPrinter(headings: readonly string[]): (rows: readonly string[][]) => void {
  const widths = headings.map((_, column) => (column === 0 ? 'removed'.length : 0));
  let pending = [headings];
  return (rows) => {
    const cells = [...pending, ...rows].map((row) => row.map((cell) => printable(cell || '-')));
    pending = [];
    for (const row of cells)
      for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, widthOf(cell));
    const lineOf = (row: string[]): string => row.map((cell, at) => padded(cell, widths[at] ?? 0)).join(COLUMN_GAP);
    process.stdout.write(cells.map((row) => `${lineOf(row).trimEnd()}\n`).join(''));
  };
}
