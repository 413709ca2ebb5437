// What the keywords of a schema are compiled into.
import type { JsonObject } from '../../../../src/json.ts';
import { checkpoint } from '../../../base/threads/run-job.ts';
import type { JsonSchema } from './keywords.ts';

/**
 * What the keywords that passed have evaluated of a list or an object, for `unevaluated…` to leave alone.
 * They are tests, not names, since a large object has millions.
 */
export type Evaluated = ((key: string | number, value: unknown) => boolean)[];

/** Gives why the value does not fit, in the words that clients of APISIX know. */
export type Check<Value = unknown> = (value: Value, evaluated?: Evaluated) => string | undefined;

export interface Compiler {
  readonly showsValues: boolean;
  compile(schema: unknown): Check;
  referred(key: string): JsonSchema;
  format(name: string): ((value: unknown) => boolean) | undefined;
}

/** The checks of a group of keywords, in the order in which they run. */
export type Vocabulary<Value> = (schema: JsonObject, compiler: Compiler) => (Check<Value> | false)[];

const STEPS_PER_CHECKPOINT = 4096;
let stepsLeft = STEPS_PER_CHECKPOINT;

/** Counts work, so that a validation that turns out to be slow can leave the event loop. */
export function spend(steps: number): void {
  stepsLeft -= steps;
  if (stepsLeft > 0) return;
  stepsLeft = STEPS_PER_CHECKPOINT;
  checkpoint();
}

export function firstFailure<Value>(checks: readonly Check<Value>[], value: Value, evaluated?: Evaluated) {
  for (let index = 0; index < checks.length; index++) {
    const reason = (checks[index] as Check<Value>)(value, evaluated);
    if (reason !== undefined) return reason;
  }
  return undefined;
}

export const demand =
  <Value>(holds: (value: Value) => boolean, reason: string): Check<Value> =>
  (value) =>
    holds(value) ? undefined : reason;

/** `maxItems` and `minItems`, or the same for properties. */
export function sizeChecks<Value>(most: unknown, least: unknown, noun: string, sizeOf: (value: Value) => number) {
  return [
    typeof most === 'number' &&
      demand((value: Value) => sizeOf(value) <= most, `must NOT have more than ${most} ${noun}`),
    typeof least === 'number' &&
      demand((value: Value) => sizeOf(value) >= least, `must NOT have fewer than ${least} ${noun}`),
  ];
}
