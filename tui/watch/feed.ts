import { describeError } from '../../src/errors.ts';
import type { TapGap } from '../../src/insight/tap.ts';
import type { Session } from '../session/session.ts';

export const MOST_KEPT = 1000;

type Open<Item> = (signal: AbortSignal) => Promise<AsyncIterable<Item | TapGap>>;

const isGap = (event: { readonly type: string }): event is TapGap => event.type === 'skipped';

/** The latest of a stream of requests or log lines, in bounded memory. */
export class Feed<Item extends { readonly type: string }> {
  /** How many came too fast. */
  skipped = 0;
  /** What ended the stream, unless the gateway stopped. */
  problem: string | undefined;
  readonly #session: Session;
  readonly #onNews: () => void;
  #kept: readonly Item[] = [];
  #arrived: Item[] = [];
  #waiting = 0;
  #stream: { readonly key: string; readonly stop: AbortController } | undefined;

  constructor(session: Session, onNews: () => void) {
    this.#session = session;
    this.#onNews = onNews;
  }

  /** How many have come since the last `take`. */
  get waiting(): number {
    return this.#waiting;
  }

  /** Opens the stream, unless it is open for this very query. A new connection needs a new one. */
  follow(query: object, open: Open<Item>): boolean {
    const key = JSON.stringify([this.#session.connections, query]);
    if (this.#stream?.key === key) return false;
    this.close();
    this.#stream = { key, stop: new AbortController() };
    [this.skipped, this.problem] = [0, undefined];
    void this.#read(open, this.#stream.stop.signal);
    return true;
  }

  /** Newest first. */
  take(): readonly Item[] {
    if (this.#arrived.length > 0) this.#kept = [...this.#arrived.reverse(), ...this.#kept].slice(0, MOST_KEPT);
    [this.#arrived, this.#waiting] = [[], 0];
    return this.#kept;
  }

  clear(): void {
    [this.#kept, this.#arrived, this.#waiting, this.skipped] = [[], [], 0, 0];
  }

  close(): void {
    this.#stream?.stop.abort();
    this.#stream = undefined;
  }

  async #read(open: Open<Item>, signal: AbortSignal): Promise<void> {
    try {
      for await (const event of await open(signal)) {
        if (signal.aborted) return;
        this.#waiting += isGap(event) ? event.count : 1;
        if (isGap(event)) this.skipped += event.count;
        else if (this.#arrived.push(event) > MOST_KEPT * 2) this.#arrived.splice(0, MOST_KEPT);
        this.#onNews();
      }
    } catch (error) {
      if (!signal.aborted) this.problem = describeError(error);
      this.#onNews();
    }
  }
}
