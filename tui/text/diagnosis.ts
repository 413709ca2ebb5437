// Why a request ended as it did, and where its time went.
import type { Timing } from '../../src/insight/diagnosis.ts';
import {
  type DiagnosedRequest,
  hasFailed,
  numberedTries,
  phasesOf,
  resultOf,
  resultPhrase,
} from '../../src/insight/diagnosis-text.ts';
import { padded, widthOf } from '../../src/text/width.ts';
import { formatMs, statusSpan } from './figures.ts';
import { bad, bold, dim, type Line, lineWidth, type Span, styled, warning, wrapped } from './line.ts';

const LABEL_WIDTH = 6;
const PHASE_WIDTH = 'first byte'.length;
const MS_WIDTH = 8;
const WIDEST_WATERFALL = 40;

const labelled = (label: string, line: Line): Line => [bold(label.padEnd(LABEL_WIDTH)), ...line];
const inTone = ({ cause, status }: DiagnosedRequest, text: string): Span =>
  cause ? (status >= 400 && status < 500 ? warning : bad)(text) : text;

/** For a table's cell. */
export function resultSpan(request: DiagnosedRequest): Span {
  const isRescued = !request.cause && request.attempts > 1;
  return isRescued ? warning(`${resultOf(request)}, try ${request.attempts}`) : inTone(request, resultOf(request));
}

/** `502: connection refused by 127.0.0.1:8080`, or `200 from 127.0.0.1:8080`. */
export function resultLine(request: DiagnosedRequest): Line {
  return [statusSpan(request.status), inTone(request, resultPhrase(request))];
}

export function nextStepLines({ cause }: DiagnosedRequest, width: number): Line[] {
  return cause ? wrapped(labelled('Next', [cause.next_step]), width, LABEL_WIDTH) : [];
}

/** Nothing for a request whose only try was answered: the result names that node. */
export function triesLines(request: DiagnosedRequest, width: number): Line[] {
  const tries = numberedTries(request);
  if (tries.length === 1 && !request.cause) return [];
  const nodeWidth = Math.min(Math.floor(width / 2), Math.max(...tries.map(({ node }) => widthOf(node))));
  return tries.flatMap((each, index) => {
    const node = widthOf(each.node) > nodeWidth ? each.node : padded(each.node, nodeWidth);
    const line = [dim(`${each.number} `), node, '  ', hasFailed(each) ? bad(each.detail) : each.detail];
    return wrapped(labelled(index === 0 ? 'Tries' : '', line), width, LABEL_WIDTH + 2);
  });
}

/** A bar for each phase, which starts where the one before it ends. */
export function waterfallLines(timing: Timing | undefined, width: number): Line[] {
  const phases = timing ? phasesOf(timing) : [];
  const total = phases.reduce((sum, [, ms]) => sum + ms, 0);
  const longest = Math.max(...phases.map(([, ms]) => ms));
  const room = Math.min(WIDEST_WATERFALL, width - LABEL_WIDTH - PHASE_WIDTH - MS_WIDTH - 1);
  const columnAt = (ms: number): number => (total > 0 ? Math.round((ms / total) * room) : 0);
  let elapsed = 0;
  return phases.map(([name, ms], index) => {
    const [start, end] = [columnAt(elapsed), columnAt(elapsed + ms)];
    elapsed += ms;
    const bar = end > start ? '█'.repeat(end - start) : '▏';
    return labelled(index === 0 ? 'Time' : '', [
      name.padEnd(PHASE_WIDTH),
      formatMs(ms).padStart(MS_WIDTH),
      ...(room > 3 ? [' '.repeat(1 + Math.min(start, room - 1)), styled(bar, ms === longest ? 'accent' : 'dim')] : []),
    ]);
  });
}

/** The result, the next step, each try and the waterfall, as far as the gateway gave them. */
export function diagnosisLines(request: DiagnosedRequest, width: number): Line[] {
  const timed = [...resultLine(request), dim(`, in ${formatMs(request.total_ms)}`)];
  // The waterfall has the time too, so that is not worth another row.
  const result = request.timing && lineWidth(timed) > width ? resultLine(request) : timed;
  return [
    ...wrapped(result, width, 2),
    ...nextStepLines(request, width),
    ...triesLines(request, width),
    ...waterfallLines(request.timing, width),
  ];
}
