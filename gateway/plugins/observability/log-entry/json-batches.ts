// A logger whose entries wait as JSON text, and are sent in batches.
import type { BatchOptions, Phases } from '../../api.ts';
import { type BatchConf, createBatcher } from '../batching.ts';
import { compileLogger, type EntryConf, type LoggerSetup } from './index.ts';

export function compileJsonLogger(
  conf: EntryConf & BatchConf,
  setup: LoggerSetup,
  send: BatchOptions<string>['send'],
  unmatchedId?: string,
): Phases {
  const batcher = createBatcher(conf, setup, send);
  return compileLogger(conf, setup, {
    unmatchedId,
    admits: () => batcher.admits(),
    take(entry, context) {
      const text = JSON.stringify(entry);
      batcher.add(text, Buffer.byteLength(text), context);
    },
  });
}

/** A list, unless batches are of one entry: a receiver gets the same shape however many have gathered. */
export function asJson(entries: readonly string[], { batch_max_size }: BatchConf): string {
  return batch_max_size === 1 ? entries.join() : `[${entries.join()}]`;
}
