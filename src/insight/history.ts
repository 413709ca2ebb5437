// What `/gw/history` and `/gw/undo` answer.
import type { JsonObject } from '../json.ts';
import type { FieldChange } from '../resources/diff.ts';
import type { ResourceRef } from '../resources/keys.ts';

export interface ObjectChange extends ResourceRef {
  readonly action: 'create' | 'update' | 'delete';
  readonly before?: JsonObject;
  readonly after?: JsonObject;
  readonly diff: readonly FieldChange[];
}

export interface HistoryEntry {
  readonly revision: number;
  readonly time: string;
  /** The admin key's name, or `(no key)`, `(expiry)`, `(file)` or `(etcd)`. */
  readonly by: string;
  readonly undoes?: number;
  readonly changes: readonly ObjectChange[];
  /** In a list, a revision shows only its first changes. */
  readonly total_changes: number;
}

export interface HistoryQuery {
  readonly kind?: string;
  readonly id?: string;
  readonly limit?: number;
  /** Only earlier revisions, for paging. */
  readonly before?: number;
  readonly show_secrets?: boolean;
}

export interface UndoResult {
  /** The revision that is reverted. */
  readonly undoes: HistoryEntry;
  /** What reverting it does. */
  readonly changes: readonly ObjectChange[];
  readonly dry_run: boolean;
}
