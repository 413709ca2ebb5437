import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Slot } from '../shared-state.ts';
import type { RedisConnection } from './connection.ts';

const RETRY_MS = 500;

/** Slots in Redis. `connect` is asked afresh for each step, as a request may outlast an idle connection. */
export class RedisSlots {
  readonly #releases = new Set<Promise<void>>();
  #closed = false;

  async occupy(
    connect: () => Promise<RedisConnection>,
    key: string,
    limit: number,
    lifeMs: number,
  ): Promise<Slot | undefined> {
    const id = randomUUID();
    const expiry = performance.now() + lifeMs;
    const remove = async (): Promise<unknown> => (await connect()).run('release', key, id);
    try {
      const place = await (await connect()).run<number>('occupy', key, id, limit, lifeMs);
      return place === 0 ? undefined : { place, release: () => this.#release(remove, expiry) };
    } catch (error) {
      // A call that timed out may yet take the slot.
      this.#release(remove, 0);
      throw error;
    }
  }

  /** Waits for the slots that are on their way back. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#releases);
  }

  #release(remove: () => Promise<unknown>, retryUntil: number): void {
    const attempt = (): Promise<unknown> =>
      remove().catch(() =>
        this.#closed || performance.now() > retryUntil ? undefined : sleep(RETRY_MS).then(attempt),
      );
    const done: Promise<void> = attempt().then(() => void this.#releases.delete(done));
    this.#releases.add(done);
  }
}
