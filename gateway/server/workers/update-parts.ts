import type { Work } from '../../base/time-slices.ts';
import type { RulesUpdate } from '../../rules/rules.ts';

/** A message is copied out and in without a pause, so none carries much more JSON than this. */
const PART_LENGTH = 64 * 1024;

/** At least one part. */
export function* splitUpdate({ changes, secrets }: RulesUpdate): Work<RulesUpdate[]> {
  const parts = [
    ...(yield* split(secrets)).map((some) => ({ changes: [], secrets: some })),
    ...(yield* split(changes)).map((some) => ({ changes: some, secrets: [] })),
  ];
  return parts.length > 0 ? parts : [{ changes, secrets }];
}

export function joinUpdate(parts: readonly RulesUpdate[]): RulesUpdate {
  return { changes: parts.flatMap(({ changes }) => changes), secrets: parts.flatMap(({ secrets }) => secrets) };
}

function* split<T>(items: readonly T[]): Work<T[][]> {
  const parts: T[][] = [];
  let length = PART_LENGTH;
  for (const item of items) {
    if (length >= PART_LENGTH) {
      parts.push([]);
      length = 0;
    }
    parts.at(-1)?.push(item);
    length += JSON.stringify(item).length;
    yield;
  }
  return parts;
}
