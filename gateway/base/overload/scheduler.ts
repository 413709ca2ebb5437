// Shares the event loop among requests. Each of them has limits, but nothing else keeps those from adding up.
//
// Work runs at once while the turn is young, and otherwise waits in order. A route or a connection whose work was slow
// goes to a slow lane instead, which rests after each slow task, so that others get through all their turns meanwhile.
import { performance as loop } from 'node:perf_hooks';
import { processAfterInput, turnAgeMs } from '../turn.ts';
import { cpuClock } from './cpu-clock.ts';

const TURN_MS = 20;
const SLOW_MS = 25;
/** A source stays slow for this long, or until so many of its tasks in a row were quick. */
const SLOW_FOR_MS = 2000;
const QUICK_TASKS_TO_RECOVER = 8;
/** A rest goes on, step by step, while others keep the loop busy. It lasts no longer than the slow task did. */
const REST_STEP_MS = 10;
const BUSY_SHARE = 1 / 3;
/** Once a lane's oldest task has waited for this much of the thread's work, it has no room for new requests. */
export const MAX_BACKLOG_MS = 2000;

interface Task {
  /** Whose work it is: a route, or else a client's connection. */
  readonly source: object;
  readonly run: () => void;
  /** By the CPU clock. */
  readonly since: number;
  /** Its work follows in microtasks. */
  readonly isAsync: boolean;
}

const afterMicrotasks = (run: () => void): void => queueMicrotask(() => process.nextTick(run));

class Scheduler {
  readonly #slow = new WeakMap<object, { until: number; quickTasks: number }>();
  /** No source is slow after this. */
  #waryUntil = 0;
  #waiting: Task[] = [];
  readonly #slowLane: Task[] = [];
  #takesNewest = false;
  #rest: NodeJS.Timeout | undefined = undefined;
  #isScheduled = false;
  #cpuNow: number | undefined = undefined;
  #running: Task | undefined = undefined;
  /** Resolves when the microtasks of the last caller of `turnFor` have run out. */
  #lastAsker: Promise<unknown> = Promise.resolve();

  /** Whether anything has been slow lately. Until then, there is little need to look at the clock. */
  get isWary(): boolean {
    return this.#waryUntil > 0;
  }

  get isTurnOver(): boolean {
    return turnAgeMs(performance.now()) > TURN_MS;
  }

  #isSlow(source: object, now: number): boolean {
    if (now > this.#waryUntil) this.#waryUntil = 0;
    return this.#waryUntil > 0 && now <= (this.#slow.get(source)?.until ?? 0);
  }

  /** Whether work for `source` may not start now, and is for `defer`. */
  mustWait(source: object, now = performance.now()): boolean {
    const isTurnOver = turnAgeMs(now) > TURN_MS;
    const running = this.#running;
    if (!running) return isTurnOver || this.#waiting.length > 0 || this.#isSlow(source, now);
    return isTurnOver || (running.source !== source && this.#isSlow(source, now));
  }

  /** Like `mustWait`, for work that need only wait if its source is slow. */
  mustWaitAsSlow(source: object): boolean {
    const now = performance.now();
    return this.#isSlow(source, now) && this.mustWait(source, now);
  }

  /** Whether the lane that `source` would join is too far behind for more. */
  isBehind(source: object): boolean {
    const [oldest] = this.#isSlow(source, performance.now()) ? this.#slowLane : this.#waiting;
    return oldest !== undefined && this.#cpuTime() - oldest.since > MAX_BACKLOG_MS;
  }

  /** `run` must not throw. */
  defer(source: object, run: () => void): void {
    this.#add({ source, run, since: this.#cpuTime(), isAsync: false });
  }

  /** Now, or else in its turn. */
  run(source: object, run: () => void): void {
    if (this.mustWait(source)) this.defer(source, run);
    else run();
  }

  /** For async code: resolves when it may go on, which may be in this turn. */
  async turnFor(source: object): Promise<void> {
    // Microtasks take turns, so ten callers would all find the turn young before one of them had done its work.
    const before = this.#lastAsker;
    this.#lastAsker = before.then(() => new Promise<void>(afterMicrotasks));
    await before;
    if (this.mustWait(source))
      await new Promise<void>((run) => this.#add({ source, run, since: this.#cpuTime(), isAsync: true }));
    const startedAt = performance.now();
    afterMicrotasks(() => this.record(source, startedAt));
  }

  /** Notes that work for `source` began at `startedAt`, and has just stopped. */
  record(source: object, startedAt: number, now = performance.now()): void {
    const ms = now - startedAt;
    if (ms <= SLOW_MS) return;
    this.markSlow(source, now);
    // The turn's clock may not have been started, and what comes next must find the turn over.
    turnAgeMs(startedAt);
    this.#cpuNow = undefined;
    this.#restUpTo(ms);
  }

  markSlow(source: object, now = performance.now()): void {
    this.#waryUntil = now + SLOW_FOR_MS;
    this.#slow.set(source, { until: this.#waryUntil, quickTasks: 0 });
  }

  /** Comes after the turn's new input. */
  processInput(): void {
    this.#isScheduled = false;
    this.#cpuNow = undefined;
    this.#runUntil(performance.now() + TURN_MS);
  }

  #runUntil(deadline: number): void {
    turnAgeMs(performance.now());
    if (this.#runWaiting()) this.#endTurn();
    else afterMicrotasks(() => (performance.now() > deadline ? this.#endTurn() : this.#runUntil(deadline)));
  }

  #endTurn(): void {
    this.#runSlowLane();
    this.#schedule();
  }

  /** Returns false if the last task's work is still to come. */
  #runWaiting(): boolean {
    const tasks = this.#waiting;
    this.#waiting = [];
    let [done, goesOn] = [0, true];
    for (; done < tasks.length && goesOn; done++) {
      const task = tasks[done] as Task;
      if (this.#isSlow(task.source, performance.now())) this.#slowLane.push(task);
      else if (this.isTurnOver && (done > 0 || this.#rest)) break;
      else goesOn = this.#run(task);
    }
    this.#waiting = tasks.slice(done).concat(this.#waiting);
    return goesOn;
  }

  /** At least one task, however full the turn was, unless something slow has just run. */
  #runSlowLane(): void {
    while (!this.#rest && this.#slowLane.length > 0) {
      // From both ends: a request that comes after a flood need not wait for all of it, and none waits for ever.
      this.#takesNewest = !this.#takesNewest;
      const task = (this.#takesNewest ? this.#slowLane.pop() : this.#slowLane.shift()) as Task;
      const mark = this.#slow.get(task.source);
      if (mark && ++mark.quickTasks > QUICK_TASKS_TO_RECOVER) this.#slow.delete(task.source);
      if (!this.#run(task) || this.isTurnOver) return;
    }
  }

  #run(task: Task): boolean {
    this.#running = task;
    try {
      task.run();
    } finally {
      this.#running = undefined;
    }
    return !task.isAsync;
  }

  #add(task: Task): void {
    (this.#isSlow(task.source, performance.now()) ? this.#slowLane : this.#waiting).push(task);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled || (this.#waiting.length === 0 && (this.#rest || this.#slowLane.length === 0))) return;
    this.#isScheduled = true;
    processAfterInput(this);
  }

  #restUpTo(ms: number): void {
    const before = loop.eventLoopUtilization();
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => {
      const { utilization, active, idle } = loop.eventLoopUtilization(before);
      const leftMs = ms - Math.max(REST_STEP_MS, active + idle);
      this.#rest = this.#cpuNow = undefined;
      if (utilization > BUSY_SHARE && leftMs > 0) this.#restUpTo(leftMs);
      else this.#schedule();
    }, REST_STEP_MS);
  }

  /** Read once for all that are deferred in a turn. */
  #cpuTime(): number {
    this.#cpuNow ??= cpuClock.now();
    return this.#cpuNow;
  }
}

export const scheduler = new Scheduler();
