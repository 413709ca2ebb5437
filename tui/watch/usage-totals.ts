// A usage report, summed up for the usage screen.
import { USAGE_COUNTS, type UsageDimension, type UsageRow } from '../../src/insight/usage.ts';

const HOUR_MS = 3_600_000;

export type UsageCounts = Record<(typeof USAGE_COUNTS)[number], number>;

export interface UsageTotal extends UsageCounts {
  /** Empty for the requests that had no such thing. */
  readonly name: string;
  readonly rows: UsageRow[];
}

export interface Period {
  readonly title: string;
  range(now: Date): { readonly since: string; readonly until?: string };
}

const last = (title: string, hours: number): Period => ({
  title,
  range: (now) => ({ since: new Date(now.getTime() - hours * HOUR_MS).toISOString() }),
});
const monthStart = (now: Date, back: number): string =>
  new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - back)).toISOString();

export const PERIODS: readonly Period[] = [
  last('last 24 hours', 24),
  last('last 7 days', 7 * 24),
  { title: 'this month (UTC)', range: (now) => ({ since: monthStart(now, 0) }) },
  { title: 'last month (UTC)', range: (now) => ({ since: monthStart(now, 1), until: monthStart(now, 0) }) },
  last('this hour', 0),
];

/** The most requests first. */
export function totalsBy(dimension: UsageDimension, rows: readonly UsageRow[]): UsageTotal[] {
  const totals = new Map<string, UsageTotal>();
  for (const row of rows) {
    const name = row[dimension] ?? '';
    const total = totals.get(name) ?? {
      name,
      rows: [],
      requests: 0,
      bytes_in: 0,
      bytes_out: 0,
      status_4xx: 0,
      status_5xx: 0,
    };
    for (const count of USAGE_COUNTS) total[count] += row[count];
    total.rows.push(row);
    totals.set(name, total);
  }
  return [...totals.values()].sort((a, b) => b.requests - a.requests || a.name.localeCompare(b.name, 'en'));
}
