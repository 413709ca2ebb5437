// What `GET /gw/logs` sends, one JSON value a line.
import type { TapGap } from './tap.ts';

/** A notice is about how the gateway was started, and no threshold hides it. */
export const LOG_LEVELS = ['info', 'warn', 'error', 'notice'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogLine {
  readonly type: 'line';
  readonly time: string;
  readonly level: LogLevel;
  readonly message: string;
  readonly fields: Readonly<Record<string, string | number>>;
}

export type LogEvent = LogLine | TapGap;

export interface LogQuery {
  /** How many of the lines that the gateway has kept come first; 100 unless given. */
  readonly lines?: number;
  /** The least level to send. */
  readonly level?: Exclude<LogLevel, 'notice'>;
  /** Go on with new lines, until the gateway stops. */
  readonly follow?: boolean;
}
