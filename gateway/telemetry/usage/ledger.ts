import type { RootDatabase } from 'lmdb';
import { describeError, GwError } from '../../../src/errors.ts';
import { USAGE_COUNTS, USAGE_DIMENSIONS, type UsageDimension, type UsageRow } from '../../../src/insight/usage.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { each, mapped, runInSlices, sorted, type Work } from '../../base/time-slices.ts';
import { SideDatabase } from '../../store/side-database.ts';
import type { Tally } from './meter.ts';
import { HOUR_MS, Retention } from './retention.ts';

const FORMAT_VERSION = 1;
export const DEFAULT_RETENTION_DAYS = 400;
const MAX_USAGE_ROWS = 500_000;
const SAVE_MS = 4000;
/** Each save deletes this many more expired rows than it writes, at most. */
const DELETIONS_PER_SAVE = 2000;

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
  readonly #retentionDays: number;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  #unsaved = new Map<string, Row>();
  #retention: Retention | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(folder: string, retentionDays: number, log: Log) {
    this.#file = new SideDatabase(folder, 'usage.mdb', FORMAT_VERSION, log);
    this.#retentionDays = retentionDays;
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
    return this.#queue.run(async () => {
      const unsaved = [...this.#unsaved.values()].filter(({ key: [hour] }) => hour >= firstHour && hour <= lastHour);
      const saved = (await this.#file.open()).getRange({ start: [firstHour], end: [lastHour + 1] });
      return runInSlices(summarise([saved as Iterable<Row>, unsaved], by, isTotal));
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
      try {
        await this.#file.transact((database) => this.#write(database, rows));
        this.problem = undefined;
      } catch (error) {
        if (this.problem === undefined || this.#closed)
          this.#log.error('cannot save the usage', { cause: describeError(error) });
        this.problem = describeError(error);
        // What it has noted was not saved either.
        this.#retention = undefined;
        await runInSlices(each(rows.slice(-MAX_USAGE_ROWS), (row) => this.#hold(row)));
      }
    });
  }

  *#write(database: RootDatabase<readonly number[], RowKey | [number]>, rows: readonly Row[]): Work {
    this.#retention ??= yield* Retention.open(database, this.#retentionDays);
    const hours = new Set<number>();
    yield* each(rows, ({ key, value }) => {
      database.putSync(key, sum(database.get(key), value));
      hours.add(key[0]);
    });
    yield* this.#retention.update(hours, rows.length + DELETIONS_PER_SAVE);
  }
}

function* summarise(sources: Iterable<Row>[], by: readonly UsageDimension[], isTotal: boolean): Work<UsageRow[]> {
  const places = by.map((dimension) => USAGE_DIMENSIONS.indexOf(dimension) + 1);
  const sums = new Map<string, number[]>();
  for (const rows of sources) {
    yield* each(rows, ({ key, value }) => {
      const id = JSON.stringify([isTotal ? 0 : key[0], places.map((place) => key[place])]);
      sums.set(id, sum(sums.get(id), value));
      if (sums.size > MAX_USAGE_ROWS)
        throw new GwError('TOO_MANY_ROWS', `That is over ${MAX_USAGE_ROWS} rows.`, {
          fix: 'Ask for a shorter period, or its total.',
        });
    });
  }
  return yield* mapped(yield* sorted([...sums.keys()], (a, b) => (a < b ? -1 : 1)), (id): UsageRow => {
    const [hour, names]: [number, string[]] = JSON.parse(id);
    const counts = sums.get(id) as number[];
    return Object.fromEntries([
      ...(isTotal ? [] : [['hour', formatHour(hour)]]),
      ...by.map((dimension, index) => [dimension, names[index]]),
      ...USAGE_COUNTS.map((name, index) => [name, counts[index]]),
    ]);
  });
}

export function formatHour(hour: number): string {
  return new Date(hour * HOUR_MS).toISOString().replace('.000', '');
}
