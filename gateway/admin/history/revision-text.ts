// A revision as JSON with each change on a line of its own, so that a large one is written and read in slices.
import type { JsonObject, Path } from '../../../src/json.ts';
import type { ResourceRef } from '../../../src/resources/keys.ts';
import { joined, mapped, type Work } from '../../base/time-slices.ts';
import type { Attribution } from '../../store/store.ts';

const NEWLINE = 10;
const END = ']}';

export interface RecordedChange extends ResourceRef {
  readonly before?: JsonObject;
  readonly after?: JsonObject;
  /** The fields that differ. */
  readonly paths: readonly Path[];
  /** Where either version has a ttl: its end in milliseconds since 1970, or its etcd lease. */
  readonly expiry?: {
    readonly before?: number | string;
    readonly after?: number | string;
    /** The end of `before` by the store's clock. */
    readonly deadline?: number;
  };
}

export interface RecordedRevision extends Attribution {
  readonly revision: number;
  readonly time: string;
  readonly changes: readonly RecordedChange[];
}

export function* encodeRevision({ changes, ...head }: RecordedRevision): Work<Buffer> {
  const lines = yield* mapped(changes.entries(), ([index, change]) =>
    Buffer.from(`${index > 0 ? ',' : ' '}${JSON.stringify(change)}\n`),
  );
  const start = JSON.stringify({ ...head, changes: [] }).slice(0, -END.length);
  return yield* joined([Buffer.from(`${start}\n`)].concat(lines, [Buffer.from(END)]));
}

export function* decodeRevision(bytes: Buffer): Work<RecordedRevision> {
  let from = bytes.indexOf(NEWLINE);
  // An earlier release wrote it in one line.
  if (from < 0) return JSON.parse(bytes.toString());
  const revision = JSON.parse(bytes.toString('utf8', 0, from) + END);
  for (let to = bytes.indexOf(NEWLINE, from + 1); to >= 0; [from, to] = [to, bytes.indexOf(NEWLINE, to + 1)]) {
    revision.changes.push(JSON.parse(bytes.toString('utf8', from + 2, to)));
    yield;
  }
  return revision;
}
