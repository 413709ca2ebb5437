import type { Path } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { duration } from '../schemas/common.ts';

export type Duration = string | number;
export type Timeouts = Partial<Record<'connect' | 'send' | 'read', Duration>>;

const NANOSECONDS: Readonly<Record<string, number>> = { ns: 1, us: 1e3, µs: 1e3, ms: 1e6, s: 1e9, m: 6e10, h: 3.6e12 };
const DEFAULT_TIMEOUT = 60;

/** Go's way of writing a time, such as 1m30s. A bare number is seconds. */
export function toSeconds(written: Duration, at: Path): number {
  const text = String(written);
  if (!new RegExp(duration.pattern).test(text)) throw invalid(at, `must be ${duration.expected}`);
  let total = 0;
  for (const [, amount, unit] of text.matchAll(/([\d.]+)(\D*?)(?=[\d.]|$)/g))
    total += Number(amount) * (NANOSECONDS[unit || 's'] as number);
  if (total === 0) throw invalid(at, 'must be longer than 0');
  return Math.round(total) / 1e9;
}

/** APISIX takes all three or none. Go programs print 0s for one that is not set. */
export function toTimeouts(written: Timeouts, at: Path): Record<keyof Timeouts, number> {
  const read = (name: keyof Timeouts): number =>
    written[name] === undefined || written[name] === '0s' ? DEFAULT_TIMEOUT : toSeconds(written[name], [...at, name]);
  return { connect: read('connect'), send: read('send'), read: read('read') };
}
