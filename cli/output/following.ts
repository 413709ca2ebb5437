// For the commands that print until they are stopped.
import { once } from 'node:events';
import { GwError } from '../../src/errors.ts';
import { printable } from '../../src/text/printable.ts';
import { printData } from './data.ts';

/** It is aborted when the user stops the command, or its reader leaves. */
export function interruption(): AbortSignal {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  process.stdout.once('error', () => stop.abort());
  return stop.signal;
}

/** Waits for a slow reader, so that what it has not read is not piled up here. */
export async function drained(signal: AbortSignal): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain', { signal }).catch(() => {});
}

/** One line of JSON, or one more entry of a YAML list. */
export async function printEvent(format: 'json' | 'yaml', event: object): Promise<void> {
  if (format === 'json') process.stdout.write(`${printable(JSON.stringify(event))}\n`);
  else await printData(format, [event]);
}

export function gatewayStopped(url: string): GwError {
  return new GwError('GATEWAY_DOWN', `The gateway at ${url} has stopped.`);
}
