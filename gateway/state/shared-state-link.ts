// How any process reaches the `SharedStateServer`.
import type { BreakerNews, BreakerPolicy } from './breakers.ts';
import type { EntryName, MemoryEntry } from './cache/zone.ts';
import type { KeyValueAnswer, KeyValueCall } from './key-value-store.ts';

export interface SharedStateCalls {
  keyValue(call: KeyValueCall): KeyValueAnswer;
  reportOutcome(key: string, isHealthy: boolean, policy: BreakerPolicy): void;
  isOpen(key: string): boolean;
  getEntry(zone: string, name: EntryName): MemoryEntry | undefined;
  putEntry(zone: string, name: EntryName, entry: MemoryEntry, askedAt: number): void;
  /** Makes room for a file that is being written. False if it is to be given up. */
  reserveFile(zone: string, draft: EntryName, bytes: number, askedAt: number): Promise<boolean>;
  commitFile(zone: string, draft: EntryName, name: EntryName): Promise<void>;
  discard(zone: string, name: EntryName): void;
  touch(zone: string, name: EntryName): void;
  purge(zone: string, group: string): Promise<boolean>;
}

export type News = BreakerNews | { readonly type: 'dropped'; readonly zone: string; readonly name: EntryName };

export interface SharedStateLink {
  /** The answer is a promise in a worker. */
  ask<Call extends keyof SharedStateCalls>(
    call: Call,
    ...args: Parameters<SharedStateCalls[Call]>
  ): ReturnType<SharedStateCalls[Call]> | Promise<Awaited<ReturnType<SharedStateCalls[Call]>>>;
  /** For a call whose answer nobody waits for. */
  tell<Call extends keyof SharedStateCalls>(call: Call, ...args: Parameters<SharedStateCalls[Call]>): void;
  listen(listener: (news: News) => void): void;
}
