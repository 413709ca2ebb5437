import type { Key, RootDatabase } from 'lmdb';
import { each, type Work } from '../../base/time-slices.ts';
import { type ClockReading, SteadyClock } from '../../store/steady-clock.ts';

export const HOUR_MS = 3_600_000;
const CLOCK_KEY = '.clock';
const WRITTEN = 'written';

type Database = RootDatabase<unknown, Key>;

/**
 * Deletes each hour of usage once the retention has passed since it was last written. The date plays no part: a wrong
 * one deletes nothing, and what was counted under it goes in its turn. Every call is within a write transaction.
 */
export class Retention {
  readonly #database: Database;
  readonly #keepMs: number;
  readonly #clock: SteadyClock;
  /** By that clock. Another gateway that shares the file may have written an hour since. */
  readonly #writtenAt = new Map<number, number>();

  private constructor(database: Database, days: number) {
    this.#database = database;
    this.#keepMs = (days * 24 + 1) * HOUR_MS;
    this.#clock = new SteadyClock(database.get(CLOCK_KEY) as ClockReading | undefined);
  }

  static *open(database: Database, days: number): Work<Retention> {
    const retention = new Retention(database, days);
    const latestBefore = (hour: number): number | undefined =>
      ([...database.getKeys({ start: [hour], end: [-1], reverse: true, limit: 1 })][0] as number[] | undefined)?.[0];
    let hour = latestBefore(Number.MAX_SAFE_INTEGER);
    // An earlier release noted no times. Each later hour in the file shows that an hour has passed.
    for (let later = 0; hour !== undefined; later++, hour = latestBefore(hour)) {
      const noted = database.get([WRITTEN, hour]) as number | undefined;
      retention.#note(hour, noted ?? retention.#clock.now() - later * HOUR_MS, noted === undefined);
      yield;
    }
    return retention;
  }

  /** Notes that these hours have just been written, and deletes up to `mostRows` rows of expired ones. */
  *update(written: Iterable<number>, mostRows: number): Work {
    const database = this.#database;
    const reading = this.#clock.reading();
    database.putSync(CLOCK_KEY, reading);
    for (const hour of written) this.#note(hour, reading.elapsedMs, true);
    const hasExpired = (at: number): boolean => reading.elapsedMs - at > this.#keepMs;
    let left = mostRows;
    for (const [hour, at] of this.#writtenAt) {
      if (!hasExpired(at)) continue;
      this.#note(hour, (database.get([WRITTEN, hour]) as number | undefined) ?? at, false);
      if (!hasExpired(this.#writtenAt.get(hour) as number)) continue;
      const keys: Key[] = [];
      yield* each(database.getKeys({ start: [hour], end: [hour + 1], limit: left }), (key) => keys.push(key));
      yield* each(keys, (key) => database.removeSync(key));
      left -= keys.length;
      if (left === 0) return;
      database.removeSync([WRITTEN, hour]);
      this.#writtenAt.delete(hour);
    }
  }

  #note(hour: number, at: number, isNew: boolean): void {
    this.#writtenAt.set(hour, at);
    if (isNew) this.#database.putSync([WRITTEN, hour], at);
  }
}
