import type { AdminClient } from '../src/client/admin-client.ts';
import type { TapFilter, TappedRequest } from '../src/insight/tap.ts';
import { logfmtValue } from '../src/text/logfmt.ts';
import { printable } from '../src/text/printable.ts';
import { counted } from '../src/text/wording.ts';
import type { Format } from './options.ts';
import { diagnosisLines, paintStatus } from './output/diagnosis.ts';
import { drained, gatewayStopped, interruption, printEvent } from './output/following.ts';
import { colours, printNote, printWarning } from './output/messages.ts';

export interface TapFlags extends TapFilter {
  readonly count?: number;
  readonly verbose?: boolean;
  readonly output: Format;
}

const GAP_NOTICE_MS = 1000;
const ADVICE_PAUSE_MS = 10_000;
const INDENT = '    ';

/** Prints requests until there have been enough, the user stops it, or the reader leaves. */
export async function tap(
  client: AdminClient,
  { count = Number.POSITIVE_INFINITY, output, verbose, route, consumer, status }: TapFlags,
): Promise<void> {
  const stop = interruption();
  const events = await client.insight.tap({ route, consumer, status }, stop);
  printNote(`Tapping ${client.url}. Ctrl-C stops.`);

  const linesOf = requestPrinter(verbose);
  let [shown, skipped] = [0, 0];
  const tellOfGap = (): void => {
    if (skipped > 0) printWarning(`this is a sample: ${counted(skipped, 'request')} came too fast, and were skipped.`);
    skipped = 0;
  };
  const timer = setInterval(tellOfGap, GAP_NOTICE_MS);
  try {
    for await (const event of events) {
      if (event.type === 'skipped') skipped += event.count;
      if (output !== 'table') await printEvent(output, event);
      else if (event.type === 'request') process.stdout.write(`${linesOf(event).join('\n')}\n`);
      if (event.type === 'request' && ++shown >= count) return;
      await drained(stop);
      if (stop.aborted) return;
    }
  } finally {
    clearInterval(timer);
    tellOfGap();
  }
  if (!stop.aborted) throw gatewayStopped(client.url);
}

function requestPrinter(verbose = false): (request: TappedRequest) => string[] {
  const advised = new Set<string>();
  return (request) => {
    const { cause } = request;
    // Scripts count on one line for each request.
    if (!process.stdout.isTTY && !verbose) {
      const why = cause ? ` cause=${logfmtValue(cause.summary)} next=${logfmtValue(cause.next_step)}` : '';
      return [requestLine(request) + printable(why)];
    }
    // While a fault fails request after request, its advice is not repeated for each.
    const withNextStep = cause !== undefined && !advised.has(cause.next_step);
    if (withNextStep) {
      advised.add(cause.next_step);
      setTimeout(() => advised.delete(cause.next_step), ADVICE_PAUSE_MS).unref();
    }
    const below = diagnosisLines(request, { verbose, withNextStep, margin: INDENT.length });
    return [requestLine(request), ...below.map((line) => INDENT + line)];
  };
}

function requestLine(request: TappedRequest): string {
  const { time, status, method, uri, route, consumer, node, attempts, ended_by, total_ms, upstream_ms } = request;
  const { dim } = colours(process.stdout);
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
  const start = `${dim(time.slice(11, 23))} ${paintStatus(status)} ${`${total_ms.toFixed(1)}ms`.padStart(8)}`;
  return `${start} ${printable(`${method} ${uri}`)}  ${details.join(' ')}`;
}
