// What every logger sends its entries through. A request only ever adds to a list here.

import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '../../src/errors.ts';
import { LONGEST_TIMER_MS } from '../../src/longest-timer.ts';
import type { Log } from '../base/log.ts';
import type { Batcher, BatchOptions, EntryOrigin } from '../sdk/batcher.ts';
import type { Labels } from '../sdk/metrics.ts';

/** From `send`, when the receiver has said whether and when to try again. Any other error is retried. */
export class BatchRefused extends Error {
  readonly retryAfterMs: number | 'never';
  /** How many entries were refused, where the receiver kept the rest. */
  readonly entries: number | undefined;

  constructor(message: string, retryAfterMs: number | 'never', entries?: number) {
    super(message);
    this.retryAfterMs = retryAfterMs;
    this.entries = entries;
  }
}

/** What the batchers of one plugin have in common. */
export interface BatchHost {
  readonly log: Log;
  /** Aborted when the gateway stops. */
  readonly stopping: AbortSignal;
  /** Those that hold entries. */
  readonly busy: Set<PendingBatches>;
  pendingBytes: number;
  countDropped(name: string, reason: DropReason, entries: number): void;
}

export interface PendingBatches {
  readonly labels: Labels;
  readonly pending: number;
  /** Resolves when nothing is pending. */
  flush(): Promise<void>;
  /** Sends none of the batches that still wait. */
  abandon(): void;
}

export type DropReason = 'backlog' | 'undelivered';

export const DEFAULT_MAX_PENDING = 8192;
const MAX_PENDING_BYTES = 64 * 1024 * 1024;
/** Collectors refuse large requests: Loki at 4 MB by default. */
const MAX_BATCH_BYTES = 2 * 1024 * 1024;
const MAX_IN_FLIGHT = 4;
const MAX_RETRY_DELAY_MS = 60_000;

interface Batch<Entry> {
  readonly entries: Entry[];
  bytes: number;
  readonly openedAt: number;
}

/** Making one has no side effects: it is known to nobody until it holds an entry. */
export class BatchProcessor<Entry> implements Batcher<Entry>, PendingBatches {
  labels: Labels = {};
  pending = 0;
  readonly #options: BatchOptions<Entry>;
  readonly #host: BatchHost;
  readonly #waiting: Batch<Entry>[] = [];
  #open: Batch<Entry> | undefined;
  #lastAddedAt = 0;
  #pendingBytes = 0;
  #senders = 0;
  #timer: NodeJS.Timeout | undefined;
  #onEmpty: (() => void)[] = [];

  constructor(options: BatchOptions<Entry>, host: BatchHost) {
    this.#options = options;
    this.#host = host;
  }

  admits(bytes = 0): boolean {
    const { maxPending, maxPendingBytes = MAX_PENDING_BYTES, name } = this.#options;
    const hasRoom = this.#pendingBytes + bytes <= maxPendingBytes && this.#host.pendingBytes < MAX_PENDING_BYTES;
    if (hasRoom && this.pending < (maxPending?.() ?? DEFAULT_MAX_PENDING)) return true;
    this.#host.countDropped(name, 'backlog', 1);
    // A batch larger than the backlog would never fill.
    if (this.#senders === 0) this.#seal();
    return false;
  }

  discard(cause: string): void {
    this.#host.log.error('cannot deliver an entry', { logger: this.#options.name, cause });
    this.#host.countDropped(this.#options.name, 'undelivered', 1);
  }

  add(entry: Entry, bytes: number, origin: EntryOrigin): void {
    const { name, maxEntries, maxBytes = MAX_BATCH_BYTES, idleMs, maxAgeMs } = this.#options;
    this.#lastAddedAt = performance.now();
    if (this.pending++ === 0) {
      this.labels = { name, route_id: origin.route?.id ?? '', server_addr: origin.peer.localAddress };
      this.#host.busy.add(this);
    }
    this.#open ??= { entries: [], bytes: 0, openedAt: this.#lastAddedAt };
    this.#open.bytes += bytes;
    this.#pendingBytes += bytes;
    this.#host.pendingBytes += bytes;
    if (this.#open.entries.push(entry) >= maxEntries || this.#open.bytes >= Math.min(maxBytes, MAX_BATCH_BYTES))
      this.#seal();
    else if (!this.#timer) this.#checkIn(Math.min(idleMs, maxAgeMs));
  }

  flush(): Promise<void> {
    this.#seal();
    return new Promise((resolve) => (this.pending === 0 ? resolve() : this.#onEmpty.push(resolve)));
  }

  abandon(): void {
    this.#waiting.length = 0;
  }

  #checkIn(ms: number): void {
    const check = (): void => {
      const { idleMs, maxAgeMs } = this.#options;
      const dueAt = Math.min(this.#lastAddedAt + idleMs, (this.#open?.openedAt ?? 0) + maxAgeMs);
      if (dueAt - performance.now() < 1) this.#seal();
      else this.#checkIn(dueAt - performance.now());
    };
    this.#timer = setTimeout(check, Math.min(ms, LONGEST_TIMER_MS)).unref();
  }

  #seal(): void {
    if (!this.#open) return;
    clearTimeout(this.#timer);
    this.#waiting.push(this.#open);
    this.#open = this.#timer = undefined;
    if (this.#senders >= (this.#options.inOrder ? 1 : MAX_IN_FLIGHT)) return;
    this.#senders++;
    // Not before the response that filled the batch has gone out.
    setImmediate(() => void this.#sendAll());
  }

  async #sendAll(): Promise<void> {
    for (let batch = this.#waiting.shift(); batch; batch = this.#waiting.shift()) {
      await this.#deliver(batch.entries);
      this.pending -= batch.entries.length;
      this.#pendingBytes -= batch.bytes;
      this.#host.pendingBytes -= batch.bytes;
    }
    this.#senders--;
    if (this.pending > 0) return;
    this.#host.busy.delete(this);
    for (const resolve of this.#onEmpty.splice(0)) resolve();
  }

  async #deliver(entries: readonly Entry[]): Promise<void> {
    const { name, retries, retryDelayMs, send } = this.#options;
    const { log, stopping } = this.#host;
    for (let attempt = 0; ; attempt++) {
      try {
        return await send(entries);
      } catch (error) {
        const asked = error instanceof BatchRefused ? error.retryAfterMs : 0;
        if (asked === 'never' || attempt >= retries || stopping.aborted) {
          const lost = (error instanceof BatchRefused && error.entries) || entries.length;
          log.error('cannot deliver a batch', { logger: name, entries: lost, cause: describeError(error) });
          return this.#host.countDropped(name, 'undelivered', lost);
        }
        const backOff = Math.min(Math.max(retryDelayMs * 2 ** Math.min(attempt, 16), asked), MAX_RETRY_DELAY_MS);
        // A stop cuts the wait short, for one last try.
        const delayMs = Math.min(Math.max(backOff, retryDelayMs), LONGEST_TIMER_MS);
        await sleep(delayMs, undefined, { signal: stopping, ref: false }).catch(() => {});
      }
    }
  }
}
