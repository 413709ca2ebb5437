import type { JsonObject } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import type { FieldCipher } from './etcd/field-cipher.ts';

/** A stored object. Keys are those of `src/resources/keys.ts`; indexes are revisions of the whole store. */
export interface Entry {
  readonly key: string;
  readonly value: JsonObject;
  readonly createdIndex: number;
  readonly modifiedIndex: number;
  /** For an object with a ttl: when it ends, in milliseconds since 1970, or in etcd its lease. */
  readonly expiresAt?: number;
  readonly lease?: string;
  /** When it ends by the store's clock. This decides, and `expiresAt` is what users are shown. */
  readonly deadline?: number;
  /** Why it must refuse its requests, where the store knows that. */
  readonly fault?: string;
}

/** Without a value, a deletion. */
export interface Write {
  readonly key: string;
  readonly value?: JsonObject;
  /** When the store is to delete it: after so many seconds, or when it would have before this write. */
  readonly ttl?: number | 'keep';
}

/** Without an entry, a deletion. */
export interface Change {
  readonly key: string;
  readonly entry?: Entry;
}

/** Says what to write, given the rules as they are. They stand still until it has answered, so it may pause. */
export type Plan = () => readonly Write[] | Promise<readonly Write[]>;

export interface Attribution {
  /** An admin key's name, or in brackets what else made the change. */
  readonly by: string;
  /** The revision that it reverts. */
  readonly undoes?: number;
}

export const BY_EXPIRY = '(expiry)';

/** Changes that were made together. */
export interface Revision extends Attribution {
  readonly revision: number;
  readonly changes: readonly Change[];
  /** Where the store knows when it was made. */
  readonly time?: string;
  /** What each key held before. Without it, the rules that serve have that. */
  readonly previous?: ReadonlyMap<string, Entry | undefined>;
}

/** A point in a store's life. */
export interface Position {
  readonly revision: number;
  /** Of the rules, where revisions also count other things. */
  readonly digest?: string;
}

/** Up to where the history is on disk. Nothing for a new one. */
export type RecordedPosition = () => Position | undefined;

export interface Progress {
  /** Where the store is after these changes. */
  readonly position: Position;
  /** Whether it got there in ways that the revisions do not show. */
  readonly hasGap: boolean;
}

/**
 * `changes` is the net effect of `revisions`. At the start it is all that is stored, and the revisions are those that
 * the history lacks. A store whose revisions cannot be undone reports no progress.
 */
export type ChangeListener = (
  changes: readonly Change[],
  revisions: readonly Revision[],
  progress?: Progress,
) => void | Promise<void>;

/** What a store that several gateways share offers besides the rules. */
export interface Cluster {
  /** Nothing while it cannot be reached. */
  version(): Promise<string | undefined>;
  /** Keeps `text` at `key` until `ttl` seconds after the last call. Renewing it makes no revision. */
  announce(key: string, text: string, ttl: number): Promise<void>;
  /** @internal Takes an announcement back at once. */
  withdraw(key: string): Promise<void>;
  /** @internal What all gateways have announced in a folder, whose name ends in a slash. */
  announced(folder: string, limit: number): Promise<{ key: string; text?: string }[]>;
  /** A rule as an APISIX reads it, with the fields that are encrypted although it would not decrypt them. */
  storedForm(key: string): { value: JsonObject; unreadableFields: readonly string[] } | undefined;
}

/** One kind's part of a pushed configuration. */
export interface PushedSection {
  readonly version: number;
  /** As they were sent. */
  readonly items: readonly unknown[];
  /** What serves for each item. */
  readonly rules: readonly Rule[];
}

export interface Push {
  /** The sender's own name for this configuration. */
  readonly digest: string;
  /** In seconds since 1970. */
  readonly time: number;
  readonly sections: ReadonlyMap<string, PushedSection>;
}

/** What a store offers whose rules are replaced all at once. */
export interface Pushes {
  /** Nothing until the first. */
  readonly latest: Push | undefined;
  /** Runs `plan` while `latest` stands still, and resolves once what it gives, if anything, is serving. */
  push(plan: () => Promise<Push | undefined>, attribution: Attribution): Promise<Push | undefined>;
}

/** Where the rules are kept. Every change reaches the gateway through `follow`, whoever made it. */
export interface Store {
  readonly description: { readonly type: string; readonly location: string };
  /** The latest that the listener has taken, so whoever sees it finds its rules serving. */
  readonly revision: number;
  /** Why the rules that serve may not be the latest, while that is so. */
  readonly problem?: string | undefined;
  /** By key, the mistake in each object for which an earlier version serves. */
  readonly outdated?: ReadonlyMap<string, string>;
  /** Present on a store that takes no writes: where to make changes instead. */
  readonly readOnly?: string;
  /** How the store keeps secrets, for other copies of its objects to do the same. */
  readonly cipher?: Pick<FieldCipher, 'encrypt' | 'decrypt'>;
  readonly cluster?: Cluster;
  readonly pushes?: Pushes;
  /** What the deadlines of its entries go by. */
  readonly clock?: { now(): number };
  /** Gives `listener` all that is stored, and then each batch of changes, one at a time and in order. */
  follow(listener: ChangeListener, recorded?: RecordedPosition): Promise<void>;
  /**
   * Runs `plan` against the current state, and makes all of its writes or none. Nothing that `plan` saw has changed
   * by then; a store may run it again to ensure that. Resolves when they are durable and the listener has had them.
   */
  commit(plan: Plan, attribution: Attribution): Promise<readonly Change[]>;
  close(): Promise<void>;
}
