import { bold, dim, filled, good, type Line, styled } from '../../tui/text/line.ts';
import type { Lesson } from '../catalogue/lesson.ts';
import type { Progress } from '../storage/progress.ts';
import { type Page, proseLines } from './prose.ts';

const ENTRY_WIDTH = 50;

export const nameOf = ({ number, title }: Lesson): string => `${number}. ${title}`;

export function taskLines({ task }: Lesson, page: Page): Line[] {
  return [[styled('Your task', 'warning', 'bold')], ...proseLines(task, page)];
}

export function hintLines({ hints }: Lesson, open: number, page: Page): Line[] {
  return hints
    .slice(0, open)
    .flatMap((hint, index) => [[], [bold(`Hint ${index + 1} of ${hints.length}`)], ...proseLines(hint, page)]);
}

export function lessonLines(lesson: Lesson, openHints: number, page: Page): Line[] {
  return [
    ...proseLines(lesson.explanation, page),
    [],
    ...taskLines(lesson, page),
    ...hintLines(lesson, openHints, page),
  ];
}

export function doneCount(lessons: readonly Lesson[], { done }: Progress): number {
  return lessons.filter(({ id }) => done.includes(id)).length;
}

export function listEntry({ id, number, title }: Lesson, { done, current }: Progress): Line {
  const state = done.includes(id) ? good('✓') : dim(id === current ? '●' : '○');
  return filled([state, dim(String(number).padStart(3)), '  ', (id === current ? bold : String)(title)], ENTRY_WIDTH);
}
