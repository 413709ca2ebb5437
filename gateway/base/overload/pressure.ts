// Watches the heap and the event loop, so that a process near its end refuses new requests and finishes the others.
import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MIB } from '../units.ts';
import { cpuClock } from './cpu-clock.ts';
import { Overloaded } from './overloaded.ts';

const SAMPLE_MS = 250;
const CRITICAL_HEAP_SHARE = 0.9;
const COLLECT_EVERY_MS = 2000;
/** One long turn is over by the time that it is noticed. Several in a row are likely to go on. */
const CRITICAL_DELAY_MS = 1000;
const LATE_SAMPLES = 3;

class Pressure {
  /** Why new requests are refused, while they are. */
  critical: Overloaded | undefined = undefined;
  #watchers = 0;
  #timer: NodeJS.Timeout | undefined;
  #cpuAtLastSample = 0;
  #lateSamples = 0;
  #collectedAt = Number.NEGATIVE_INFINITY;
  #heapLimit = 0;

  /** Returns what ends the watch. */
  watch(): () => void {
    if (this.#watchers++ === 0) {
      this.#heapLimit = oldHeapLimit();
      [this.#cpuAtLastSample, this.#lateSamples] = [cpuClock.now(), 0];
      this.#timer = setInterval(() => this.#sample(), SAMPLE_MS).unref();
    }
    return () => {
      if (--this.#watchers > 0) return;
      clearInterval(this.#timer);
      this.critical = undefined;
    };
  }

  #sample(): void {
    // In CPU time, since refusing requests does not help a process that was merely paused.
    const delayMs = cpuClock.now() - this.#cpuAtLastSample - SAMPLE_MS;
    this.#lateSamples = delayMs > CRITICAL_DELAY_MS ? this.#lateSamples + 1 : 0;
    if (this.#isHeapCritical())
      this.critical = new Overloaded('heap', `the heap is near its limit of ${Math.round(this.#heapLimit / MIB)} MiB`);
    else if (this.#lateSamples >= LATE_SAMPLES)
      this.critical = new Overloaded('delay', `the event loop is ${Math.round(delayMs)} ms late`);
    else this.critical = undefined;
    this.#cpuAtLastSample = cpuClock.now();
  }

  #isHeapCritical(): boolean {
    const isFull = (): boolean => oldHeapUsed() > this.#heapLimit * CRITICAL_HEAP_SHARE;
    if (!isFull()) return false;
    // It may be garbage, and a process that refuses its requests allocates too little to collect by itself.
    if (performance.now() - this.#collectedAt > COLLECT_EVERY_MS) {
      collectGarbage();
      this.#collectedAt = performance.now();
    }
    return isFull();
  }
}

/** V8 gives up when the old generation is full. Its own figure includes the young one, which a small heap would notice. */
function oldHeapLimit(): number {
  const flags = [process.env.NODE_OPTIONS ?? '', ...process.execArgv].join(' ');
  const given = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return given * MIB || getHeapStatistics().heap_size_limit * 0.95;
}

function oldHeapUsed(): number {
  const old = getHeapSpaceStatistics().filter(({ space_name: name }) => !name.startsWith('new_'));
  return old.reduce((sum, space) => sum + space.space_used_size, 0);
}

let collect: (() => void) | undefined;

function collectGarbage(): void {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as () => void;
  }
  collect();
}

export const pressure = new Pressure();
