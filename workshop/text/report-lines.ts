import { bad, bold, dim, good, type Line, styled, wrapped } from '../../tui/text/line.ts';
import type { Failure, Report } from '../checks/run-check.ts';
import { inline, type Page } from './prose.ts';

const LABEL_WIDTH = 12;

function failureLines({ sent, expected, got, cause }: Failure, page: Page, isBrief: boolean): Line[] {
  const section = (label: string, lines: readonly Line[], mayWrap = true): Line[] =>
    lines.flatMap((line, index) => {
      const labelled = [bold((index === 0 ? `  ${label}` : '').padEnd(LABEL_WIDTH)), ...line];
      return mayWrap ? wrapped(labelled, page.width, LABEL_WIDTH) : [labelled];
    });
  const asLines = (texts: readonly string[]): Line[] => texts.map((text) => [text]);
  const evidence = [
    ...section('Sent', asLines(sent), !page.isPlain),
    ...section('Expected', asLines(expected)),
    ...section('Got', asLines(got)),
  ];
  const why = section('Why', cause === '' ? [] : [inline(cause.replace(/\s+/g, ' ').trim(), page)]);
  return isBrief ? [...why, ...evidence] : [...evidence, ...why];
}

/** `isBrief` leaves out all but the goal that is next, and puts the cause first, since the rest may not fit. */
export function reportLines({ goals, reached, failure }: Report, page: Page, isBrief = false): Line[] {
  return goals.flatMap((goal, index) => {
    const isNext = index === reached;
    if (isBrief && !isNext) return [];
    const mark = index < reached ? good('✓ ') : isNext ? bad('✗ ') : dim('○ ');
    const lines = wrapped([mark, ...inline(goal, page)], page.width, 2);
    return isNext && failure ? [...lines, ...failureLines(failure, page, isBrief)] : lines;
  });
}

/** The goal that is next, and the gist of its failure. */
export function summaryLines({ goals, reached, failure }: Report, page: Page): Line[] {
  const gist = failure?.cause || (failure?.got[0] && `Got ${failure.got[0]}`);
  return [
    ...wrapped([bad('✗ '), ...inline(goals[reached] ?? '', page)], page.width, 2),
    ...(gist ? wrapped(['  ', ...inline(gist.replace(/\s+/g, ' ').trim(), page)], page.width, 2) : []),
  ];
}

export const DONE: Line = [styled('✓ Well done.', 'good', 'bold')];
