import { describeError } from '../../src/errors.ts';
import { LOG_LEVELS, type LogLevel } from '../../src/insight/log.ts';
import { logfmtValue } from '../../src/text/logfmt.ts';
import { printable } from '../../src/text/printable.ts';

export type { LogLevel };
export type LogFields = Readonly<Record<string, string | number | undefined>>;
export type Log = Readonly<Record<LogLevel, (message: string, fields?: LogFields) => void>>;

/** A dead upstream under load must not turn the gateway into a log writer. */
const MAX_LINES_PER_SECOND = 200;

export function createLog(threshold: LogLevel, write: (line: string) => void): Log {
  return boundedLog(threshold, (level, message, fields) => write(formatLine(level, message, fields)));
}

/** Passes on the lines from `threshold` up, and only so many a second. */
export function boundedLog(
  threshold: LogLevel,
  emit: (level: LogLevel, message: string, fields: LogFields) => void,
): Log {
  let linesThisSecond = 0;

  function endSecond(): void {
    const dropped = linesThisSecond - MAX_LINES_PER_SECOND;
    linesThisSecond = 0;
    if (dropped > 0) emit('warn', 'too many log lines in one second', { dropped });
  }

  const writer = (level: LogLevel): Log[LogLevel] => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold)) return () => {};
    return (message, fields = {}) => {
      if (linesThisSecond++ === 0) setTimeout(endSecond, 1000).unref();
      if (linesThisSecond <= MAX_LINES_PER_SECOND) emit(level, message, fields);
    };
  };
  return { info: writer('info'), warn: writer('warn'), error: writer('error'), notice: writer('notice') };
}

/** A call that a user's plugin forgot to wait for must not end the process when it fails. */
export function logStrayRejections(log: Log): void {
  process.on('unhandledRejection', (error) =>
    log.error('a promise that nothing waits for failed', { cause: describeError(error) }),
  );
}

function formatLine(level: LogLevel, message: string, fields: LogFields): string {
  let line = `${new Date().toISOString()} ${level} ${message}`;
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) line += ` ${name}=${logfmtValue(value)}`;
  }
  return `${printable(line)}\n`;
}
