import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError, GwError } from '../../../src/errors.ts';
import { USAGE_COUNTS, USAGE_DIMENSIONS, type UsageDimension, type UsageRow } from '../../../src/insight/usage.ts';
import type { Log } from '../../log.ts';
import { SerialQueue } from '../../serial-queue.ts';
import { SideDatabase } from '../../store/side-database.ts';
import type { Tally } from './meter.ts';

const FORMAT_VERSION = 1;
export const HOUR_MS = 3_600_000;
export const DEFAULT_RETENTION_DAYS = 400;
const MAX_USAGE_ROWS = 500_000;
const SAVE_MS = 4000;
const ROWS_PER_TURN = 2000;

/** Hours count from 1970. */
type RowKey = [hour: number, consumer: string, group: string, route: string];
interface Row {
  readonly key: RowKey;
  readonly value: readonly number[];
}

export interface Period {
  readonly firstHour: number;
  readonly lastHour: number;
}

const sum = (a: readonly number[] | undefined, b: readonly number[]): number[] =>
  b.map((count, index) => count + (a?.[index] ?? 0));

/** The machine's usage by hour. What cannot be saved stays in memory, and goes with the next save. */
export class UsageLedger {
  /** Why the last save failed, until one succeeds. */
  problem: string | undefined;
  readonly #file: SideDatabase<readonly number[], RowKey | [number]>;
  readonly #retentionHours: number;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  #unsaved = new Map<string, Row>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(folder: string, retentionDays: number, log: Log) {
    this.#file = new SideDatabase(folder, 'usage.mdb', FORMAT_VERSION, log);
    this.#retentionHours = retentionDays * 24;
    this.#log = log;
  }

  add(tallies: readonly Tally[]): void {
    const hour = Math.floor(Date.now() / HOUR_MS);
    for (const tally of tallies) {
      this.#hold({
        key: [hour, tally.consumer, tally.group, tally.route],
        value: USAGE_COUNTS.map((name) => tally[name]),
      });
    }
  }

  report({ firstHour, lastHour }: Period, by: readonly UsageDimension[], isTotal: boolean): Promise<UsageRow[]> {
    const places = by.map((dimension) => USAGE_DIMENSIONS.indexOf(dimension) + 1);
    return this.#queue.run(async () => {
      const sums = new Map<string, { hour: number; names: unknown[]; counts: number[] }>();
      const unsaved = [...this.#unsaved.values()].filter(({ key: [hour] }) => hour >= firstHour && hour <= lastHour);
      const saved = (await this.#file.open()).getRange({ start: [firstHour], end: [lastHour + 1] });
      let seen = 0;
      for (const rows of [saved, unsaved]) {
        for (const { key, value } of rows) {
          const [hour, names] = [isTotal ? 0 : key[0], places.map((place) => key[place])];
          const id = JSON.stringify([hour, names]);
          sums.set(id, { hour, names, counts: sum(sums.get(id)?.counts, value) });
          if (sums.size > MAX_USAGE_ROWS)
            throw new GwError('TOO_MANY_ROWS', `That is over ${MAX_USAGE_ROWS} rows.`, {
              fix: 'Ask for a shorter period, or its total.',
            });
          if (++seen % ROWS_PER_TURN === 0) await nextTurn();
        }
      }
      return [...sums]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([, { hour, names, counts }]) =>
          Object.fromEntries([
            ...(isTotal ? [] : [['hour', formatHour(hour)]]),
            ...by.map((dimension, index) => [dimension, names[index]]),
            ...USAGE_COUNTS.map((name, index) => [name, counts[index]]),
          ]),
        );
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#save();
    await this.#file.close();
  }

  #hold({ key, value }: Row): void {
    const id = JSON.stringify(key);
    this.#unsaved.set(id, { key, value: sum(this.#unsaved.get(id)?.value, value) });
    if (!this.#closed) this.#timer ??= setTimeout(() => void this.#save(), SAVE_MS).unref();
  }

  #save(): Promise<void> {
    return this.#queue.run(async () => {
      const rows = [...this.#unsaved.values()];
      clearTimeout(this.#timer);
      [this.#unsaved, this.#timer] = [new Map(), undefined];
      if (rows.length === 0) return;
      const oldest = Math.floor(Date.now() / HOUR_MS) - this.#retentionHours;
      try {
        await this.#file.write((database) => {
          for (const { key, value } of rows) database.putSync(key, sum(database.get(key), value));
          const expired = database.getKeys({ start: [0], end: [oldest], limit: rows.length + ROWS_PER_TURN });
          for (const key of [...expired]) database.removeSync(key);
        });
        this.problem = undefined;
      } catch (error) {
        if (this.problem === undefined || this.#closed)
          this.#log.error('cannot save the usage', { cause: describeError(error) });
        this.problem = describeError(error);
        for (const row of rows.slice(-MAX_USAGE_ROWS)) this.#hold(row);
      }
    });
  }
}

export function formatHour(hour: number): string {
  return new Date(hour * HOUR_MS).toISOString().replace('.000', '');
}
