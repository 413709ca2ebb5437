// What stays on the screen above the shell or the UI: the task and its check.
import type { Size } from '../../tui/terminal/size.ts';
import {
  accent,
  bad,
  bold,
  dim,
  filled,
  justified,
  type Line,
  lineWidth,
  styled,
  wrapped,
} from '../../tui/text/line.ts';
import { isWide } from '../../tui/widgets/layout.ts';
import { hintLines, nameOf } from '../text/lesson-lines.ts';
import { type Page, proseLines } from '../text/prose.ts';
import { DONE, reportLines, summaryLines } from '../text/report-lines.ts';
import type { LessonWatcher } from './lesson-watcher.ts';

export const BADGE = styled(' gw workshop ', 'inverse', 'bold');
/** The title and the rule. */
const FRAME_ROWS = 2;
const CHECK_ROWS = 3;
const MOST_ROWS = 12;
/** The most of the terminal's height that it takes. */
const SHARE = { stacked: 0.42, beside: 0.27 };

/** What the rule under the banner says of the program below it. */
export interface Caption {
  readonly name: string;
  readonly keys: readonly (readonly [key: string, label: string])[];
}

/** Its height depends on the size and the task alone, so that a new verdict never moves what is below. */
export function bannerLines(watcher: LessonWatcher, caption: Caption, size: Size): Line[] {
  const { active, activity, report } = watcher;
  const goals = report ? `${report.reached} of ${report.goals.length} goals` : '';
  const title = [BADGE, ' ', bold(nameOf(active.lesson))];
  return [
    justified(title, [dim(activity ? `${activity}…` : goals), ' '], size.width),
    ...(isWide(size) ? beside(watcher, size) : stacked(watcher, size)),
    ruleLine(caption, size.width),
  ].slice(0, size.height - 1);
}

const roomIn = (height: number, share: number): number =>
  Math.max(2, Math.min(MOST_ROWS, Math.floor(height * share)) - FRAME_ROWS);

function stacked(watcher: LessonWatcher, { width, height }: Size): Line[] {
  const page = { width: width - 2, isPlain: false };
  const task = dense(proseLines(watcher.active.lesson.task, page));
  const rows = Math.min(task.length + CHECK_ROWS, roomIn(height, SHARE.stacked));
  const taskRows = Math.min(task.length, Math.max(1, rows - CHECK_ROWS + 1));
  const check = checkLines(watcher, page, false);
  return [...fitted(task, taskRows, page), ...fitted(check, rows - taskRows, page)].map((line) => [' ', ...line]);
}

function beside(watcher: LessonWatcher, { width, height }: Size): Line[] {
  const page = { width: Math.floor((width - 5) / 2), isPlain: false };
  const { lesson } = watcher.active;
  const task = dense(proseLines(lesson.task, page));
  const rows = Math.max(roomIn(height, SHARE.beside), Math.min(task.length, roomIn(height, SHARE.stacked)));
  const hints = hintLines(lesson, watcher.progress.hints[lesson.id] ?? 0, page);
  const check = fitted(checkLines(watcher, page, true), rows, page);
  return fitted([...task, ...dense(hints)], rows, page).map((line, row) => [
    ' ',
    ...filled(line, page.width),
    dim(' │ '),
    ...(check[row] ?? []),
  ]);
}

function checkLines({ report, trouble }: LessonWatcher, page: Page, hasRoom: boolean): Line[] {
  if (trouble !== undefined) return wrapped([bad(`✗ ${trouble}`)], page.width, 2);
  if (!report) return [[dim('One moment…')]];
  if (report.failure) return hasRoom ? reportLines(report, page, true) : summaryLines(report, page);
  const done = [...DONE, ' Press ', accent('F2'), ', and then ', accent('n'), ' for the next lesson.'];
  return [...wrapped(done, page.width, 2), ...(hasRoom ? reportLines(report, page) : [])];
}

const dense = (lines: readonly Line[]): Line[] => lines.filter((line) => lineWidth(line) > 0);

/** Exactly `rows` lines. The last one says so if more are left out. */
function fitted(lines: readonly Line[], rows: number, { width }: Page): Line[] {
  const more = ' … F2';
  return Array.from({ length: rows }, (_, row) => {
    const line = lines[row] ?? [];
    return row === rows - 1 && lines.length > rows ? [...filled(line, width - more.length), dim(more)] : line;
  });
}

function ruleLine({ name, keys }: Caption, width: number): Line {
  const start = [accent('━━ '), bold(name), ' '];
  const end = keys.flatMap(([key, label]) => [' ', styled(key, 'accent', 'bold'), ` ${label} `]);
  const gap = Math.max(0, width - lineWidth([...start, ...end]) - 2);
  return [...start, accent('━'.repeat(gap)), ...end, accent('━━')];
}
