import { statusPattern } from '../../../src/insight/tap.ts';
import type { Failure, FailureQuery } from '../../../src/insight/traffic.ts';
import { thisMinute } from '../traffic/history.ts';
import type { FailureClass, FailureGroup } from './meter.ts';

const MAX_KEPT = 1000;
const DEFAULT_LIMIT = 100;
/** How many minutes count as lately, with the one under way. */
export const LATELY_MINUTES = 5;

interface Kept {
  readonly request: Failure['request'];
  readonly count: number;
  readonly first: string;
  readonly lastAt: number;
  /** Of the last few minutes that had any. */
  readonly minutes: readonly (readonly [minute: number, count: number])[];
}

/** The machine's latest failures, in memory. A failure that repeats takes no more room. */
export class FailureLog {
  /** Each in the order of their latest reports. */
  readonly #kept: Readonly<Record<FailureClass, Map<string, Kept>>> = {
    fault: new Map(),
    refusal: new Map(),
    unmatched: new Map(),
  };

  add(groups: readonly FailureGroup[]): void {
    for (const { key, class: itsClass, request, count, lastAt } of groups) {
      const kept = this.#kept[itsClass];
      const known = kept.get(key);
      kept.delete(key);
      kept.set(key, {
        request,
        count: count + (known?.count ?? 0),
        first: known && known.first < request.time ? known.first : request.time,
        lastAt: Math.max(lastAt, known?.lastAt ?? 0),
        minutes: withMore(known?.minutes ?? [], count),
      });
      if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value as string);
    }
  }

  /** The latest first. Only refusals are told apart by their consumers. */
  list(
    { route, consumer, status, limit = DEFAULT_LIMIT }: FailureQuery,
    goesBy: (id: string, word: string) => boolean,
  ): Failure[] {
    const statuses = status === undefined ? undefined : statusPattern(status);
    const classes = consumer === undefined ? Object.values(this.#kept) : [this.#kept.refusal];
    return classes
      .flatMap((kept) => [...kept.values()])
      .filter(
        ({ request }) =>
          (route === undefined || (request.route !== undefined && goesBy(request.route, route))) &&
          (consumer === undefined || request.consumer === consumer) &&
          (statuses?.test(String(request.status)) ?? true),
      )
      .sort((a, b) => b.lastAt - a.lastAt)
      .slice(0, limit)
      .map((kept) => present(kept, kept.count));
  }

  /** Those of the last few minutes, with their counts in that time, the most frequent first. */
  lately(itsClass: FailureClass): Failure[] {
    return [...this.#kept[itsClass].values()]
      .map((kept) =>
        present(
          kept,
          kept.minutes.filter(isLately).reduce((sum, [, count]) => sum + count, 0),
        ),
      )
      .filter(({ count }) => count > 0)
      .sort((a, b) => b.count - a.count);
  }
}

const isLately = ([minute]: Kept['minutes'][number]): boolean => Math.abs(thisMinute() - minute) < LATELY_MINUTES;

function withMore(minutes: Kept['minutes'], count: number): Kept['minutes'] {
  const now = thisMinute();
  const before = minutes.find(([minute]) => minute === now)?.[1] ?? 0;
  return [...minutes.filter((entry) => entry[0] !== now && isLately(entry)), [now, before + count]];
}

function present({ request, first, lastAt }: Kept, count: number): Failure {
  const last = new Date(lastAt).toISOString();
  return { count, first: first < last ? first : last, last, request };
}
