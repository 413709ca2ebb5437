import type { AdminClient } from '../src/client/admin-client.ts';
import type { LogLine, LogQuery } from '../src/insight/log.ts';
import { logfmtValue } from '../src/text/logfmt.ts';
import { printable } from '../src/text/printable.ts';
import { counted } from '../src/text/wording.ts';
import { needsNewerGw } from './connect.ts';
import type { Format } from './options.ts';
import { drained, gatewayStopped, interruption, printEvent } from './output/following.ts';
import { colours, printNote, printWarning } from './output/messages.ts';

export interface LogFlags extends LogQuery {
  readonly output: Format;
}

export async function printLogs(client: AdminClient, { output, lines, level, follow }: LogFlags): Promise<void> {
  const stop = interruption();
  const events = await client.insight.logs({ lines, level, follow }, stop).catch(needsNewerGw(client, 'its log'));
  let shown = 0;
  for await (const event of events) {
    if (output !== 'table') await printEvent(output, event);
    else if (event.type === 'line') process.stdout.write(`${logLine(event)}\n`);
    if (event.type === 'skipped') printWarning(`${counted(event.count, 'line')} came too fast, and were skipped.`);
    shown++;
    await drained(stop);
    if (stop.aborted) return;
  }
  if (follow && !stop.aborted) throw gatewayStopped(client.url);
  if (!follow && shown === 0 && lines !== 0)
    printNote(`The gateway has logged nothing${level ? ` at level ${level} or above` : ''} since it started.`);
}

/** As `gw serve` writes it. */
function logLine({ time, level, message, fields }: LogLine): string {
  const { dim, cyan, yellow, red } = colours(process.stdout);
  const paint = { info: dim, notice: cyan, warn: yellow, error: red }[level] ?? String;
  const details = Object.entries(fields).map(
    ([name, value]) => `${dim(printable(`${name}=`))}${printable(logfmtValue(value))}`,
  );
  return [dim(printable(time)), paint(printable(level)), printable(message), ...details].join(' ');
}
