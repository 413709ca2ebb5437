import type { CommonSetup } from '../../sdk/stream-plugin.ts';
import { type BatchOptions, DEFAULT_MAX_PENDING, type WithDefaults } from '../api.ts';

export function batchFields(name: string) {
  return {
    name: { type: 'string', default: name, description: 'What metrics and the log call this logger.' },
    batch_max_size: { type: 'integer', minimum: 1, default: 1000, description: 'Entries in one batch.' },
    inactive_timeout: {
      type: 'integer',
      minimum: 1,
      default: 5,
      description: 'Seconds without a new entry, after which a batch is sent.',
    },
    buffer_duration: { type: 'integer', minimum: 1, default: 60, description: 'Seconds that an entry waits at most.' },
    max_retry_count: {
      type: 'integer',
      minimum: 0,
      default: 0,
      description: 'How often a failed batch is sent again.',
    },
    retry_delay: {
      type: 'integer',
      minimum: 0,
      default: 1,
      description: 'Seconds before the first retry. The wait then doubles, up to a minute.',
    },
  } as const;
}

export const backlogField = {
  max_pending_entries: {
    type: 'integer',
    minimum: 1,
    default: DEFAULT_MAX_PENDING,
    description:
      'How many entries may wait to be sent, for each rule in each process. Further entries are dropped, and ' +
      'counted.',
  },
} as const;

export type BatchConf = WithDefaults<{ type: 'object'; properties: ReturnType<typeof batchFields> }>;

export type BatchingSetup = CommonSetup<{ readonly max_pending_entries: number }>;

export function createBatcher<Entry>(
  conf: BatchConf,
  setup: BatchingSetup,
  send: BatchOptions<Entry>['send'],
  more: Pick<BatchOptions<Entry>, 'maxBytes' | 'maxPendingBytes' | 'inOrder'> = {},
) {
  return setup.batcher<Entry>({
    name: conf.name,
    maxEntries: conf.batch_max_size,
    idleMs: conf.inactive_timeout * 1000,
    maxAgeMs: conf.buffer_duration * 1000,
    retries: conf.max_retry_count,
    retryDelayMs: conf.retry_delay * 1000,
    maxPending: () => setup.metadata()?.max_pending_entries,
    send,
    ...more,
  });
}

/** Splits texts into runs that fit `maxBytes` when joined by one byte. A longer text is a run of its own. */
export function inGroups(texts: readonly string[], maxBytes: number): string[][] {
  const groups: string[][] = [];
  let size = maxBytes;
  for (const text of texts) {
    const bytes = Buffer.byteLength(text) + 1;
    const fits = size + bytes <= maxBytes;
    if (fits) groups.at(-1)?.push(text);
    else groups.push([text]);
    size = fits ? size + bytes : bytes;
  }
  return groups;
}
