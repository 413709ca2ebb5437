import type { Log, LogFields } from './log.ts';

const INTERVAL_MS = 10_000;

/** For trouble that every request meets, and none fails by: one line now and then, with how often it has happened. */
export function throttledLog(write: Log['warn'], message: string): (fields: LogFields) => void {
  let nextAt = 0;
  let times = 0;
  return (fields) => {
    times++;
    if (performance.now() < nextAt) return;
    write(message, { ...fields, times });
    [nextAt, times] = [performance.now() + INTERVAL_MS, 0];
  };
}
