import { once } from 'node:events';
import type { AdminClient } from '../src/client/admin-client.ts';
import { GwError } from '../src/errors.ts';
import type { TapFilter, TappedRequest } from '../src/insight/tap.ts';
import { printable } from '../src/text/printable.ts';
import { counted } from '../src/text/wording.ts';
import type { Format } from './options.ts';
import { printData } from './output/data.ts';
import { colours, printNote, printWarning } from './output/messages.ts';

export interface TapFlags extends TapFilter {
  readonly count?: number;
  readonly output: Format;
}

const GAP_NOTICE_MS = 1000;

/** Prints requests until there have been enough, the user stops it, or the reader leaves. */
export async function tap(
  client: AdminClient,
  { count = Number.POSITIVE_INFINITY, output, route, consumer, status }: TapFlags,
): Promise<void> {
  const stop = new AbortController();
  const events = await client.insight.tap({ route, consumer, status }, stop.signal);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  process.stdout.once('error', () => stop.abort());
  printNote(`Tapping ${client.url}. Ctrl-C stops.`);

  let [shown, skipped] = [0, 0];
  const tellOfGap = (): void => {
    if (skipped > 0) printWarning(`this is a sample: ${counted(skipped, 'request')} came too fast, and were skipped.`);
    skipped = 0;
  };
  const timer = setInterval(tellOfGap, GAP_NOTICE_MS);
  try {
    for await (const event of events) {
      if (event.type === 'skipped') skipped += event.count;
      if (output === 'json') process.stdout.write(`${printable(JSON.stringify(event))}\n`);
      else if (output === 'yaml') await printData(output, [event]);
      else if (event.type === 'request') process.stdout.write(`${requestLine(event)}\n`);
      if (event.type === 'request' && ++shown >= count) return;
      if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain', stop).catch(() => {});
      if (stop.signal.aborted) return;
    }
  } finally {
    clearInterval(timer);
    tellOfGap();
  }
  if (!stop.signal.aborted) throw new GwError('GATEWAY_DOWN', `The gateway at ${client.url} has stopped.`);
}

function requestLine(request: TappedRequest): string {
  const { time, status, method, uri, route, consumer, node, attempts, ended_by, total_ms, upstream_ms } = request;
  const { dim, green, yellow, red } = colours(process.stdout);
  const paint = status >= 500 ? red : status >= 400 ? yellow : green;
  const facts = {
    route: route ?? 'none',
    consumer,
    node,
    attempts: attempts > 1 ? attempts : undefined,
    upstream: upstream_ms === undefined ? undefined : `${upstream_ms.toFixed(1)}ms`,
    ended_by,
  };
  const details = Object.entries(facts).flatMap(([name, value]) =>
    value === undefined ? [] : `${dim(`${name}=`)}${printable(String(value))}`,
  );
  const start = `${dim(time.slice(11, 23))} ${paint(status)} ${`${total_ms.toFixed(1)}ms`.padStart(8)}`;
  return `${start} ${printable(`${method} ${uri}`)}  ${details.join(' ')}`;
}
