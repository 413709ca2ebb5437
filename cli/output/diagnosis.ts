// Why requests failed, as `gw tap`, `gw failures` and `describe` print it.
import {
  type DiagnosedRequest,
  hasFailed,
  numberedTries,
  phasesOf,
  resultOf,
} from '../../src/insight/diagnosis-text.ts';
import type { Failure } from '../../src/insight/traffic.ts';
import { printable } from '../../src/text/printable.ts';
import { counted, formatDuration } from '../../src/text/wording.ts';
import { formatMs } from '../../tui/text/figures.ts';
import { colours } from './messages.ts';
import { hanging } from './paragraph.ts';

const LABEL_WIDTH = 8;

export function paintStatus(status: number): string {
  const { green, yellow, red } = colours(process.stdout);
  return (status >= 500 ? red : status >= 400 ? yellow : green)(status);
}

export interface Shown {
  /** Each try, and where the time went. */
  readonly verbose?: boolean;
  readonly withNextStep?: boolean;
  /** The columns that the caller puts before each line. */
  readonly margin: number;
}

/** The lines that go under a request. */
export function diagnosisLines(request: DiagnosedRequest, { verbose, withNextStep = true, margin }: Shown): string[] {
  const { dim, red } = colours(process.stdout);
  const { cause, timing } = request;
  const fact = (label: string, text: string, paint?: (text: string) => string): string[] =>
    hanging(dim(`${label}: `.padEnd(LABEL_WIDTH)), LABEL_WIDTH, text, { margin, paint });
  const tries = numberedTries(request).flatMap((each) =>
    fact(`try ${each.number}`, `${each.node}: ${each.detail}`, hasFailed(each) ? red : undefined),
  );
  const phases = timing ? phasesOf(timing).map(([name, ms]) => `${name} ${formatMs(ms)}`) : [];
  return [
    ...(cause ? fact('cause', resultOf(request)) : []),
    ...(verbose ? tries : []),
    ...(verbose && phases.length > 0 ? fact('time', phases.join(', ')) : []),
    ...(cause && withNextStep ? fact('next', cause.next_step) : []),
  ];
}

function ago(time: string): string {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  return seconds < 1 ? 'just now' : `${formatDuration(seconds)} ago`;
}

export function failureLines({ count, first, last, request }: Failure, shown: Shown): string[] {
  const { dim } = colours(process.stdout);
  const { status, route, consumer, method, uri } = request;
  const when = count > 1 ? `the last ${ago(last)}, the first ${ago(first)}` : ago(last);
  const margin = shown.margin + 4;
  const example = `${method} ${uri}${consumer === undefined ? '' : ` by ${consumer}`}`;
  return [
    `${paintStatus(status)} ${printable(route === undefined ? 'no route' : `route ${route}`)}: ${counted(count, 'request')}, ${dim(when)}`,
    ...[
      ...hanging(dim('latest: '), LABEL_WIDTH, example, { margin }),
      ...diagnosisLines(request, { ...shown, margin }),
    ].map((line) => `    ${line}`),
  ];
}
