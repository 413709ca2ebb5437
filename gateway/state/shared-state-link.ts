// How any process reaches the `Keeper`.
import type { BreakerNews, BreakerPolicy } from './breakers.ts';
import type { EntryName, MemoryEntry } from './cache/zone.ts';
import type { NoteAnswer, NoteCall } from './key-value-store.ts';

export interface KeeperCalls {
  note(call: NoteCall): NoteAnswer;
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

export interface KeeperLink {
  /** The answer is a promise in a worker. */
  ask<Call extends keyof KeeperCalls>(
    call: Call,
    ...args: Parameters<KeeperCalls[Call]>
  ): ReturnType<KeeperCalls[Call]> | Promise<Awaited<ReturnType<KeeperCalls[Call]>>>;
  /** For a call whose answer nobody waits for. */
  tell<Call extends keyof KeeperCalls>(call: Call, ...args: Parameters<KeeperCalls[Call]>): void;
  listen(listener: (news: News) => void): void;
}
