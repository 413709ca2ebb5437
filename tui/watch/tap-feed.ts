import { describeError } from '../../src/errors.ts';
import type { TapFilter, TappedRequest } from '../../src/insight/tap.ts';
import type { Session } from '../session/session.ts';

const MOST_KEPT = 1000;

/** The latest tapped requests, in bounded memory. */
export class TapFeed {
  isPaused = false;
  /** How many came too fast, and how many during this pause. */
  skipped = 0;
  missed = 0;
  problem: string | undefined;
  readonly #session: Session;
  readonly #onNews: () => void;
  #kept: readonly TappedRequest[] = [];
  #arrived: TappedRequest[] = [];
  #tap: { readonly key: string; readonly stop: AbortController } | undefined;

  constructor(session: Session, onNews: () => void) {
    this.#session = session;
    this.#onNews = onNews;
  }

  /** Opens a tap, unless this very one is open. A new connection needs a new one. */
  follow(filter: TapFilter): boolean {
    const key = JSON.stringify([this.#session.connections, filter]);
    if (this.#tap?.key === key) return false;
    this.close();
    this.#tap = { key, stop: new AbortController() };
    [this.skipped, this.problem] = [0, undefined];
    void this.#read(filter, this.#tap.stop.signal);
    return true;
  }

  /** Newest first. */
  take(): readonly TappedRequest[] {
    if (this.#arrived.length > 0) this.#kept = [...this.#arrived.reverse(), ...this.#kept].slice(0, MOST_KEPT);
    this.#arrived = [];
    return this.#kept;
  }

  clear(): void {
    [this.#kept, this.#arrived, this.skipped] = [[], [], 0];
  }

  close(): void {
    this.#tap?.stop.abort();
    this.#tap = undefined;
  }

  async #read(filter: TapFilter, signal: AbortSignal): Promise<void> {
    try {
      for await (const event of await this.#session.client.insight.tap(filter, signal)) {
        if (this.isPaused) this.missed += event.type === 'skipped' ? event.count : 1;
        else if (event.type === 'skipped') this.skipped += event.count;
        else if (this.#arrived.push(event) > MOST_KEPT * 2) this.#arrived.splice(0, MOST_KEPT);
        this.#onNews();
      }
    } catch (error) {
      if (!signal.aborted) this.problem = describeError(error);
      this.#onNews();
    }
  }
}
