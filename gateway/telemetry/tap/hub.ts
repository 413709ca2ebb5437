import type { TapGap } from '../../../src/insight/tap.ts';
import type { LineSink, LineSource } from '../../http/line-stream.ts';
import type { Catch, Tap, Taps } from './capture.ts';

export const MAX_TAPS = 16;

interface Reader {
  readonly filter: Tap;
  readonly sink: LineSink;
  skipped: number;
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
      for (const line of lines) {
        if (reader.sink.isBehind) reader.skipped++;
        else reader.sink.write(line);
      }
      reader.skipped += skipped;
      tellOfGap(reader);
    }
  }

  close(): void {
    for (const { sink } of this.#readers.values()) sink.end();
  }
}

function tellOfGap(reader: Reader): void {
  if (reader.skipped === 0 || reader.sink.isBehind) return;
  reader.sink.write(JSON.stringify({ type: 'skipped', count: reader.skipped } satisfies TapGap));
  reader.skipped = 0;
}
