import { randomUUID } from 'node:crypto';
import type { Slot } from '../shared-state.ts';
import type { RedisConnection } from './connection.ts';
import { NotSent } from './not-sent.ts';

/** How long a slot outlives the last word from its holder. */
const LEASE_MS = 20_000;
const RENEWALS_PER_LEASE = 4;
const RETRY_MS = 1000;
/** Keeps each script short, as Redis does nothing else meanwhile. */
const IDS_PER_CALL = 1000;

/** It is asked afresh for each step, as a request may outlast an idle connection. */
type Connect = () => Promise<RedisConnection>;

/** This process's slots in one Redis. Each is a lease, which is renewed for as long as its request lives. */
export class RedisSlots {
  readonly #byKey = new Map<string, Leases>();
  readonly #connect: Connect;

  constructor(connect: Connect) {
    this.#connect = connect;
  }

  /** A lease is no longer than `lifeMs`. */
  occupy(key: string, limit: number, lifeMs: number): Promise<Slot | undefined> {
    let leases = this.#byKey.get(key);
    if (!leases) {
      leases = new Leases(this.#connect, key, Math.min(lifeMs, LEASE_MS), () => this.#byKey.delete(key));
      this.#byKey.set(key, leases);
    }
    return leases.take(limit, lifeMs);
  }

  /** Gives every slot back, with one try. */
  async close(): Promise<void> {
    await Promise.all([...this.#byKey.values()].map((leases) => leases.close()));
  }
}

/** The slots under one key. They share a timer, and are renewed together. */
class Leases {
  readonly #connect: Connect;
  readonly #key: string;
  readonly #leaseMs: number;
  readonly #onUnused: () => void;
  readonly #held = new Set<string>();
  /** Those that Redis may still have, each with the time by which it has run out anyway. */
  readonly #owed = new Map<string, number>();
  readonly #calls = new Set<Promise<unknown>>();
  #timer: NodeJS.Timeout | undefined;
  #dueAt = Infinity;
  #isClosed = false;

  constructor(connect: Connect, key: string, leaseMs: number, onUnused: () => void) {
    this.#connect = connect;
    this.#key = key;
    this.#leaseMs = leaseMs;
    this.#onUnused = onUnused;
  }

  take(limit: number, lifeMs: number): Promise<Slot | undefined> {
    const id = randomUUID();
    return this.#track(async () => {
      try {
        const place = await (await this.#connect()).runInTime<number>(
          'occupy',
          this.#key,
          id,
          limit,
          this.#leaseMs,
          lifeMs,
        );
        if (place === 0) return undefined;
        this.#held.add(id);
        this.#syncWithin(this.#leaseMs / RENEWALS_PER_LEASE);
        return { place, release: () => void (this.#held.delete(id) && this.#release(id)) };
      } catch (error) {
        // Redis may have given the slot, and its answer be what was lost.
        if (!(error instanceof NotSent)) this.#release(id);
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await Promise.allSettled(this.#calls);
    const ids = [...this.#held, ...this.#owed.keys()];
    this.#held.clear();
    await this.#giveBack(ids);
  }

  #release(id: string): void {
    this.#owed.set(id, performance.now() + this.#leaseMs);
    if (!this.#isClosed) void this.#track(() => this.#giveBack([id]));
  }

  #giveBack(ids: readonly string[]): Promise<unknown> {
    return this.#forEachBatch(ids, async (connection, batch) => {
      await connection.run('release', this.#key, ...batch);
      for (const id of batch) this.#owed.delete(id);
    });
  }

  #renew(): Promise<unknown> {
    return this.#forEachBatch([...this.#held], async (connection, batch) => {
      const ids = batch.filter((id) => this.#held.has(id));
      if (ids.length === 0) return;
      try {
        await connection.runInTime('renew', this.#key, this.#leaseMs, ...ids);
      } finally {
        // A renewal that was sent again, as in a failover, may have come after a release and put that slot back.
        for (const id of ids) if (!this.#held.has(id)) this.#release(id);
      }
    });
  }

  async #forEachBatch(
    ids: readonly string[],
    send: (connection: RedisConnection, batch: readonly string[]) => Promise<void>,
  ): Promise<void> {
    try {
      for (let at = 0; at < ids.length; at += IDS_PER_CALL)
        await send(await this.#connect(), ids.slice(at, at + IDS_PER_CALL));
    } catch {
      // New requests meet the same failure, and report it.
      this.#syncWithin(RETRY_MS);
    }
  }

  #syncWithin(ms: number): void {
    const dueAt = performance.now() + ms;
    if (this.#isClosed || dueAt >= this.#dueAt) return;
    clearTimeout(this.#timer);
    this.#dueAt = dueAt;
    this.#timer = setTimeout(() => this.#sync(), ms).unref();
  }

  #sync(): void {
    this.#dueAt = Infinity;
    for (const [id, expiry] of this.#owed) if (expiry < performance.now()) this.#owed.delete(id);
    if (this.#held.size > 0) this.#syncWithin(this.#leaseMs / RENEWALS_PER_LEASE);
    void this.#track(() => Promise.all([this.#renew(), this.#giveBack([...this.#owed.keys()])]));
  }

  #track<T>(work: () => Promise<T>): Promise<T> {
    const call: Promise<T> = work().finally(() => {
      this.#calls.delete(call);
      if (this.#calls.size + this.#held.size + this.#owed.size > 0) return;
      clearTimeout(this.#timer);
      this.#onUnused();
    });
    this.#calls.add(call);
    return call;
  }
}
