import type { TapGap } from '../../src/insight/tap.ts';
import type { LineSink } from '../http/line-stream.ts';

/** A reader that misses lines while it is behind, and is then told how many. */
export interface LossyReader {
  readonly sink: LineSink;
  skipped: number;
}

export function offer(reader: LossyReader, line: string): void {
  if (reader.sink.isBehind) reader.skipped++;
  else reader.sink.write(line);
}

export function tellOfGap(reader: LossyReader): void {
  if (reader.skipped === 0 || reader.sink.isBehind) return;
  reader.sink.write(JSON.stringify({ type: 'skipped', count: reader.skipped } satisfies TapGap));
  reader.skipped = 0;
}
