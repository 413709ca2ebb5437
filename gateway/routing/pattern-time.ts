// How long users' patterns may run. A limit for each would let sixty of them add up, so a request's share one.
import { CpuStopwatch } from '../base/overload/cpu-clock.ts';
import { ranTooLong, withinCpuTime, withinTime } from '../base/watchdog.ts';

const SHARED_LIMIT_MS = 50;
const OWN_LIMIT_MS = 100;
const MAX_UNTIMED = 32;
const TRIAL_MS = 5;
/** A pattern fails its trials unseen for this long after it was slow, or after a trial that may have met a pause. */
const SUSPECT_MS = { slow: 2000, failedTrial: 100 };
const MAX_SUSPECTS = 64;
/** A large body needs longer: this adds 100 ms for each megabyte. */
const BYTES_PER_EXTRA_MS = 10_000;

/** Code with a time limit of its own, which its patterns count towards. */
export interface TimedCaller {
  timeLeftMs(): number;
}

/** Until when each is one. */
const suspects = new Map<string, number>();
const stopwatch = new CpuStopwatch();
let spentMs = 0;
let untimed = 0;
let isOnTrial = false;
let hasFailedTrial = false;
let caller: TimedCaller | undefined;

/** For the start of a request's work. Otherwise the time starts anew when the running code has returned. */
export function renewPatternTime(): void {
  spentMs = 0;
  untimed = 0;
}

/** Whether a match that is sure to be quick may go untimed. Thousands of those would add up too. */
export function mayGoUntimed(): boolean {
  return untimed++ < MAX_UNTIMED;
}

/** Until `endPatternTrial`, a pattern that may run away has only a few milliseconds. For work that can be redone. */
export function startPatternTrial(): void {
  isOnTrial = true;
  hasFailedTrial = false;
}

/** Returns whether a pattern ran out of that time, which voids the work's result. */
export function endPatternTrial(): boolean {
  isOnTrial = false;
  return hasFailedTrial;
}

/** Returns the caller that was there before, to be put back. */
export function setPatternCaller(next: TimedCaller | undefined): TimedCaller | undefined {
  const before = caller;
  caller = next;
  return before;
}

/** `work` may be run again. Unless it `mayRunAway`, it is only counted, since the watchdog costs a thread. */
export function inPatternTime<T>(what: string, inputBytes: number, mayRunAway: boolean, work: () => T): T {
  const extraMs = Math.floor(inputBytes / BYTES_PER_EXTRA_MS);
  if (caller) {
    const limitMs = Math.min(OWN_LIMIT_MS + extraMs, Math.max(1, caller.timeLeftMs()));
    return mayRunAway ? withinCpuTime(limitMs, what, work) : work();
  }
  const limitMs = SHARED_LIMIT_MS + extraMs;
  const subject = spentMs < 1 ? what : `${what}, with the patterns before it,`;
  if (spentMs >= limitMs) throw ranTooLong(subject, limitMs);
  if (spentMs === 0) queueMicrotask(renewPatternTime);
  stopwatch.start();
  try {
    if (!mayRunAway) return work();
    return isOnTrial ? onTrial(what, work) : withinCpuTime(limitMs, subject, work, spentMs);
  } finally {
    const ms = stopwatch.elapsedMs();
    spentMs += Math.max(Number.EPSILON, ms);
    if (ms > SHARED_LIMIT_MS / 2) suspect(what, SUSPECT_MS.slow);
  }
}

function suspect(what: string, forMs: number): void {
  if (suspects.size >= MAX_SUSPECTS) suspects.clear();
  suspects.set(what, performance.now() + forMs);
}

function onTrial<T>(what: string, work: () => T): T {
  hasFailedTrial ||= suspects.size > 0 && performance.now() < (suspects.get(what) ?? 0);
  if (hasFailedTrial) throw ranTooLong(what, TRIAL_MS);
  try {
    return withinTime(TRIAL_MS, what, work);
  } catch (error) {
    hasFailedTrial = true;
    suspect(what, SUSPECT_MS.failedTrial);
    throw error;
  }
}
