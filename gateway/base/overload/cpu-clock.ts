// Limits on computing count CPU time: a process that is throttled, or paused, has not used its share.
import { openSync, readSync } from 'node:fs';

/** Reading the CPU time is a system call, so a stopwatch starts from a reading that may be this old. */
const SAMPLE_MS = 5;

let read: (() => number) | undefined;
let sample = { at: Number.NEGATIVE_INFINITY, cpuMs: 0 };

function chooseClock(): () => number {
  const inMs = ({ user, system }: NodeJS.CpuUsage): number => (user + system) / 1000;
  const { threadCpuUsage } = process as { threadCpuUsage?: () => NodeJS.CpuUsage };
  if (threadCpuUsage) return () => inMs(threadCpuUsage());
  try {
    const [file, text] = [openSync('/proc/thread-self/schedstat', 'r'), Buffer.alloc(64)];
    const fromLinux = (): number =>
      Number.parseInt(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0)), 10) / 1e6;
    if (fromLinux() > 0) return fromLinux;
  } catch {
    // Not Linux. The whole process's time is never less than the thread's.
  }
  return () => inMs(process.cpuUsage());
}

export const cpuClock = {
  /** The milliseconds that this thread has run, to within a few. */
  now(): number {
    read ??= chooseClock();
    return read();
  },
};

/** Measures a stretch of code that does not wait. */
export class CpuStopwatch {
  #startedAt = 0;
  #cpuAtStart = 0;

  start(now = performance.now()): this {
    if (Math.abs(now - sample.at) > SAMPLE_MS) sample = { at: now, cpuMs: cpuClock.now() };
    this.#startedAt = now;
    this.#cpuAtStart = sample.cpuMs;
    return this;
  }

  elapsedMs(now = performance.now()): number {
    const wallMs = now - this.#startedAt;
    return wallMs <= SAMPLE_MS ? wallMs : Math.min(wallMs, cpuClock.now() - this.#cpuAtStart);
  }
}
