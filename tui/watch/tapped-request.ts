// One live request: its detail, its explanation, and sending it again.
import type { ExplainRequest, Explanation } from '../../src/insight/explanation.ts';
import { hasMaskedValues, type TappedRequest } from '../../src/insight/tap.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { explainCommand } from '../commands/request-commands.ts';
import type { Screen } from '../screens/screen.ts';
import { TextScreen } from '../screens/text-screen.tsx';
import type { Ui } from '../screens/ui.ts';
import { diagnosisLines } from '../text/diagnosis.ts';
import { explanationLines } from '../text/explanation.ts';
import { formatClock } from '../text/figures.ts';
import { dim, type Line, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Query } from '../widgets/query.ts';
import { ConsoleScreen } from './console.tsx';
import { fixKeys } from './fix-key.ts';

export function requestLines(request: TappedRequest, width: number): Line[] {
  const { time, scheme, host, uri, client, bytes_in, bytes_out, headers } = request;
  const lines: Line[] = [
    [],
    [`${scheme}://${host}${uri}`],
    [dim(`at ${formatClock(time)} from ${client}, ${bytes_in} bytes in, ${bytes_out} out`)],
    [],
    ...headers.map(([name, value]) => [dim(`${name}: `), value]),
  ];
  return [...diagnosisLines(request, width), ...lines.flatMap((line) => wrapped(line, width, 2))];
}

type Resendable = Pick<TappedRequest, 'method' | 'uri' | 'headers'>;

/** A masked header or argument keeps its name, for the user to fill in. */
export function resendKey(ui: Ui, tapped: Resendable): Binding {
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
    if (hasMaskedValues(tapped)) ui.status.warn('Its credentials were masked. Type them in again before you send it.');
  }
  return { keys: ['r'], label: 'to the console', run };
}

export function explanationScreen(ui: Ui, tapped: TappedRequest): Screen {
  const { method, scheme, host, uri, headers, client, status, consumer, ended_by } = tapped;
  const hasFailed = tapped.cause !== undefined || status >= 400;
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
  // The request's own cause stands above, and the route's most frequent one would mostly repeat it.
  const explain = async (): Promise<Explanation> => {
    const explanation = await ui.session.client.insight.explain(request);
    return tapped.cause ? { ...explanation, recent_failure: undefined } : explanation;
  };
  const lines = (width: number): Line[] => {
    query.want('', ui.session.version, explain);
    return [
      ...diagnosisLines(tapped, width),
      [],
      ...wrapped(
        [
          dim(
            `What the current rules do with it${isMasked ? ', if its masked credential is judged as it was then' : ''}:`,
          ),
        ],
        width,
      ),
      ...(query.value
        ? explanationLines(query.value, width, hasFailed ? 'uncertain' : 'expected')
        : query.placeholder(width)),
    ];
  };
  return new TextScreen(`${method} ${uri}`, lines, [...fixKeys(ui, tapped.cause && tapped), resendKey(ui, tapped)]);
}
