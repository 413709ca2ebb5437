import { readFileSync } from 'node:fs';
import { uptime } from 'node:os';

/** What a database keeps of its clock, to go on from there at the next start. */
export interface ClockReading {
  readonly elapsedMs: number;
  /** The machine's, at that moment. */
  readonly uptimeMs: number;
  readonly bootId?: string;
}

/**
 * The time that has certainly passed, for deciding what to delete: the date may be wrong by years. It counts while gw
 * runs, and between runs while the machine stays up. It may fall behind the real time, and never gets ahead of it.
 */
export class SteadyClock {
  readonly #bootId = readBootId();
  readonly #offset: number;

  constructor(saved: ClockReading | undefined) {
    const stoppedMs = saved && saved.bootId === this.#bootId ? Math.max(0, uptime() * 1000 - saved.uptimeMs) : 0;
    this.#offset = (saved?.elapsedMs ?? 0) + stoppedMs - performance.now();
  }

  /** In milliseconds since the database got its clock. */
  now(): number {
    return Math.round(this.#offset + performance.now());
  }

  reading(): ClockReading {
    return { elapsedMs: this.now(), uptimeMs: Math.round(uptime() * 1000), bootId: this.#bootId };
  }
}

/** Only Linux has one. Elsewhere a reboot goes unseen, but the growth of the uptime is still no more than has passed. */
function readBootId(): string | undefined {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim();
  } catch {
    return undefined;
  }
}
