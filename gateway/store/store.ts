import type { JsonObject } from '../../src/json.ts';

/** A stored object. Keys are those of `src/resources/keys.ts`; indexes are revisions of the whole store. */
export interface Entry {
  readonly key: string;
  readonly value: JsonObject;
  readonly createdIndex: number;
  readonly modifiedIndex: number;
  /** When the store deletes it, and whatever is under its key, in milliseconds since 1970. */
  readonly expiresAt?: number;
}

/** Without a value, a deletion. */
export interface Write {
  readonly key: string;
  readonly value?: JsonObject;
  readonly expiresAt?: number;
}

/** Without an entry, a deletion. */
export interface Change {
  readonly key: string;
  readonly entry?: Entry;
}

export type ChangeListener = (changes: readonly Change[]) => void | Promise<void>;

/** Where the rules are kept. Every change reaches the gateway through `follow`, whoever made it. */
export interface Store {
  /** For `gw status`. */
  readonly description: { readonly type: string; readonly location: string };
  readonly revision: number;
  /** Gives `listener` all that is stored, and then each batch of changes, one at a time and in order. */
  follow(listener: ChangeListener): Promise<void>;
  /**
   * Runs `plan` against the current state, and makes all of its writes or none. Nothing that `plan` saw has changed
   * by then; a store may run it again to ensure that. Resolves when they are durable and the listener has had them.
   */
  commit(plan: () => readonly Write[]): Promise<readonly Change[]>;
  close(): Promise<void>;
}
