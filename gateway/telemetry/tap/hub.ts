import type { LineSource } from '../../http/line-stream.ts';
import { type LossyReader, offer, tellOfGap } from '../lossy-reader.ts';
import type { Catch, Tap, Taps } from './capture.ts';

export const MAX_TAPS = 16;

interface Reader extends LossyReader {
  readonly filter: Tap;
}

/** The open taps. A reader that is behind misses requests, and is told how many; nothing queues for it. */
export class TapHub {
  readonly #readers = new Map<number, Reader>();
  readonly #announce: (taps: Taps) => Promise<void>;
  #lastId = 0;

  /** `announce` resolves when every process captures for these. */
  constructor(announce: (taps: Taps) => Promise<void>) {
    this.#announce = announce;
  }

  get filters(): Taps {
    return new Map([...this.#readers].map(([id, { filter }]) => [id, filter]));
  }

  open(filter: Tap): LineSource {
    return async (sink) => {
      const id = ++this.#lastId;
      const reader = { filter, sink, skipped: 0 };
      this.#readers.set(id, reader);
      sink.onCaughtUp = () => tellOfGap(reader);
      sink.onClose = () => {
        this.#readers.delete(id);
        void this.#announce(this.filters);
      };
      await this.#announce(this.filters);
    };
  }

  deliver(catches: readonly Catch[]): void {
    for (const { tap, lines, skipped } of catches) {
      const reader = this.#readers.get(tap);
      if (!reader) continue;
      for (const line of lines) offer(reader, line);
      reader.skipped += skipped;
      tellOfGap(reader);
    }
  }

  close(): void {
    for (const { sink } of this.#readers.values()) sink.end();
  }
}
