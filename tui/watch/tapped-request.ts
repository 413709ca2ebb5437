// One live request: its detail, its explanation, and sending it again.
import type { ExplainRequest, Explanation } from '../../src/insight/explanation.ts';
import { hasMaskedValues, type TappedRequest } from '../../src/insight/tap.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { explainCommand } from '../commands/request-commands.ts';
import type { Screen } from '../screens/screen.ts';
import { TextScreen } from '../screens/text-screen.tsx';
import type { Ui } from '../screens/ui.ts';
import { explanationLines } from '../text/explanation.ts';
import { formatClock, formatMs, statusSpan } from '../text/figures.ts';
import { bold, dim, type Line, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Query } from '../widgets/query.ts';
import { ConsoleScreen } from './console.tsx';

export function requestLines(request: TappedRequest, width: number): Line[] {
  const { time, scheme, host, uri, client, bytes_in, bytes_out, headers } = request;
  const lines: Line[] = [
    outcomeLine(request),
    [`${scheme}://${host}${uri}`],
    [dim(`at ${formatClock(time)} from ${client}, ${bytes_in} bytes in, ${bytes_out} out`)],
    [],
    ...headers.map(([name, value]) => [dim(`${name}: `), value]),
  ];
  return lines.flatMap((line) => wrapped(line, width, 2));
}

/** A masked header or argument keeps its name, for the user to fill in. */
export function resendKey(ui: Ui, tapped: TappedRequest): Binding {
  const { method, uri, headers } = tapped;
  const kept = headers.filter(
    ([name]) =>
      !/^(connection|content-length|transfer-encoding|keep-alive|upgrade|expect|accept-encoding)$/i.test(name),
  );
  const request = {
    method,
    url: uri.replaceAll(`=${MASK}`, '='),
    headers: kept.map(([name, value]) => [name, value.includes(MASK) ? '' : value] as const),
  };
  function run(): void {
    ui.navigator.push(new ConsoleScreen(ui, request));
    if (hasMaskedValues(tapped)) ui.status.warn('The gateway does not give out credentials: type them in again.');
  }
  return { keys: ['r'], label: 'to the console', run };
}

export function explanationScreen(ui: Ui, tapped: TappedRequest): Screen {
  const { method, scheme, host, uri, headers, client, status, consumer, ended_by } = tapped;
  const isMasked = hasMaskedValues(tapped);
  const request: ExplainRequest = {
    method,
    url: host === '' ? uri : `${scheme}://${host}${uri}`,
    headers,
    client,
    recorded: isMasked ? { status, consumer, ended_by } : undefined,
  };
  const query = new Query<Explanation>(ui.host.redraw);
  ui.log.add(`Explain ${method} ${uri}`, () => [explainCommand(request)]);
  const lines = (width: number): Line[] => {
    query.want('', ui.session.version, () => ui.session.client.insight.explain(request));
    return [
      ...wrapped([bold('It got      '), ...outcomeLine(tapped)], width, 12),
      [],
      ...wrapped(
        [dim(`By the rules as they are now${isMasked ? ', with its masked credential taken as it was then' : ''}:`)],
        width,
      ),
      ...(query.value ? explanationLines(query.value, width) : query.placeholder(width)),
    ];
  };
  return new TextScreen(`${method} ${uri}`, lines, [resendKey(ui, tapped)]);
}

function outcomeLine({ status, ended_by, node, attempts, total_ms, upstream_ms }: TappedRequest): Line {
  const tries = attempts > 1 ? ` after ${attempts} tries` : '';
  const share = upstream_ms === undefined ? '' : dim(`, ${formatMs(upstream_ms)} of it upstream`);
  return [statusSpan(status), ` from ${ended_by ?? node ?? 'the gateway'}${tries}, in ${formatMs(total_ms)}`, share];
}
