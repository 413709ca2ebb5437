import { LOG_LEVELS, type LogLevel, type LogLine, type LogQuery } from '../../src/insight/log.ts';
import { clipped } from '../../src/text/wording.ts';
import { boundedLog, type Log } from '../base/log.ts';
import type { LineSource } from '../http/line-stream.ts';
import { type LossyReader, offer, tellOfGap } from './lossy-reader.ts';

export const MAX_FOLLOWERS = 16;
const MAX_KEPT_LINES = 5000;
const DEFAULT_LINES = 100;
const MAX_TEXT_LENGTH = 2000;
const MAX_FIELDS = 16;

/** A line as its readers get it. */
export type KeptLine = readonly [level: LogLevel, json: string];

interface Follower extends LossyReader {
  readonly wants: (line: KeptLine) => boolean;
}

/** A log that writes to `log`, and also gives its lines to `keep`. */
export function keptLog(log: Log, threshold: LogLevel, keep: (line: KeptLine) => void): Log {
  const kept = boundedLog(threshold, (level, message, given) => {
    const entries = Object.entries(given).slice(0, MAX_FIELDS);
    const fields = Object.fromEntries(
      entries.map(([name, value]) => [name, typeof value === 'string' ? clipped(value, MAX_TEXT_LENGTH) : value]),
    );
    const line = {
      type: 'line',
      time: new Date().toISOString(),
      level,
      message: clipped(String(message), MAX_TEXT_LENGTH),
      fields,
    } as LogLine;
    keep([level, JSON.stringify(line)]);
  });
  const both =
    (level: LogLevel): Log[LogLevel] =>
    (message, fields) => {
      log[level](message, fields);
      kept[level](message, fields);
    };
  return { info: both('info'), warn: both('warn'), error: both('error'), notice: both('notice') };
}

/** The latest lines of the primary's and the workers' logs, and those who follow them. */
export class LogTail {
  readonly #lines: KeptLine[] = [];
  readonly #followers = new Set<Follower>();

  get followers(): number {
    return this.#followers.size;
  }

  readonly add = (line: KeptLine): void => {
    if (this.#lines.push(line) > MAX_KEPT_LINES) this.#lines.shift();
    for (const follower of this.#followers) if (follower.wants(line)) offer(follower, line[1]);
  };

  /** The `cause` of the latest error that has this field. */
  latestCause(field: string, value: string): string | undefined {
    const pair = JSON.stringify({ [field]: value }).slice(1, -1);
    const found = this.#lines.findLast(
      ([level, json]) => level === 'error' && json.includes(pair) && json.includes('"cause":'),
    );
    return found && (JSON.parse(found[1]) as LogLine).fields.cause?.toString();
  }

  open({ lines = DEFAULT_LINES, level = 'info', follow = false }: LogQuery): LineSource {
    const wants = ([its]: KeptLine): boolean => LOG_LEVELS.indexOf(its) >= LOG_LEVELS.indexOf(level);
    return async (sink) => {
      const past = lines === 0 ? [] : this.#lines.filter(wants).slice(-lines);
      if (past.length > 0) sink.write(past.map(([, json]) => json).join('\n'));
      if (!follow) return sink.end();
      const follower = { sink, wants, skipped: 0 };
      this.#followers.add(follower);
      sink.onClose = () => this.#followers.delete(follower);
      sink.onCaughtUp = () => tellOfGap(follower);
    };
  }

  close(): void {
    for (const { sink } of this.#followers) sink.end();
  }
}
