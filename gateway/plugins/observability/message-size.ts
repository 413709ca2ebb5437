// For servers that cut or split a message over some size, which would leave it unreadable.

import { type JsonObject, valueAt } from '../../../src/json.ts';
import { TRUNCATED } from '../../telemetry/batch-manager.ts';
import type { Phases, PluginSetup } from '../api.ts';
import type { createBatcher } from './batching.ts';
import { compileLogger, type EntryConf, type LoggerSetup } from './log-entry/index.ts';
import { type Encoding, shortened } from './log-entry/shorten.ts';

const SMALLEST = 480;
const REMINDER_MS = 60_000;

/** The section of `plugin_attr` in config.yaml, for each plugin that has such a limit. gw's own. */
export const messageSizeAttributes = {
  type: 'object',
  properties: { max_message_size: { type: 'integer', minimum: SMALLEST } },
} as const;

type Setup = Pick<PluginSetup, 'attributes' | 'log' | 'metrics' | 'owner'>;

/** One logger's limit on a message, and its account of the entries that were over it. */
export class MessageSize {
  readonly bytes: number;
  readonly #plugin: string;
  readonly #name: string;
  readonly #setup: Setup;
  #nextWarningAt = 0;

  /** `ceiling` is the transport's, which no setting raises. */
  constructor(plugin: string, { name }: { readonly name: string }, setup: Setup, usual: number, ceiling = Infinity) {
    this.bytes = Math.min((valueAt(setup.attributes, ['max_message_size']) as number | undefined) ?? usual, ceiling);
    this.#plugin = plugin;
    this.#name = name;
    this.#setup = setup;
  }

  /** The entry as JSON that fits a message, beside `otherBytes`. */
  fit(entry: JsonObject, otherBytes: number, encoding: Encoding = (json) => json): string {
    const room = this.bytes - otherBytes;
    const json = JSON.stringify(entry);
    const whole = json.length <= room ? encoding(json) : undefined;
    if (whole !== undefined && Buffer.byteLength(whole) <= room) return whole;
    this.countTruncated();
    return shortened(entry, room, encoding);
  }

  countTruncated(): void {
    const { metrics, log, owner } = this.#setup;
    metrics.series(TRUNCATED, { name: this.#name, plugin: this.#plugin }).add(1);
    if (performance.now() < this.#nextWarningAt) return;
    this.#nextWarningAt = performance.now() + REMINDER_MS;
    log.warn('shortening entries that do not fit a message', {
      logger: this.#name,
      rule: owner,
      bytes: this.bytes,
      setting: `plugin_attr.${this.#plugin}.max_message_size`,
    });
  }
}

/** A logger whose entries wait as JSON text, each short enough for a message that is a list of it alone. */
export function compileSizedLogger(
  conf: EntryConf,
  setup: LoggerSetup,
  batcher: ReturnType<typeof createBatcher<string>>,
  size: MessageSize,
): Phases {
  return compileLogger(conf, setup, {
    admits: () => batcher.admits(),
    take(entry, context) {
      const text = size.fit(entry, '[]'.length);
      batcher.add(text, Buffer.byteLength(text), context);
    },
  });
}
