import type { Explanation } from '../../src/insight/explanation.ts';
import { type Section, sectionsOf } from '../../src/insight/explanation-text.ts';
import { bold, type Line, styled, wrapped } from './line.ts';

const ROOM_FOR_COLUMNS = 70;
const LABEL_WIDTH = { wide: 12, narrow: 9 };
const FIRST = ['Outcome', 'Lately'];

/**
 * The outcome comes first, so that it shows in a small pane. Beside a real request, it is `omitted` if the caller says
 * what happened instead, and `uncertain`, which is never green, if that request may have failed.
 */
export function explanationLines(
  explanation: Explanation,
  width: number,
  outcome: 'expected' | 'uncertain' | 'omitted' = 'expected',
): Line[] {
  const all = sectionsOf(explanation).filter(([, texts]) => texts.length > 0);
  const sections = [
    ...(outcome === 'omitted' ? [] : all.filter(([label]) => FIRST.includes(label))),
    ...all.filter(([label]) => !FIRST.includes(label)),
  ];
  return sections.flatMap(([label, texts, tone]) =>
    sectionLines([label, texts, tone === 'good' && outcome !== 'expected' ? undefined : tone], width),
  );
}

/** Labels and texts keep to their own columns. The rest of a wrapped text is set in, so that each item stands apart. */
function sectionLines([label, texts, tone]: Section, width: number): Line[] {
  const isWide = width >= ROOM_FOR_COLUMNS;
  const margin = LABEL_WIDTH[isWide ? 'wide' : 'narrow'];
  const fits = label.length < margin;
  const lines = texts.flatMap((text, index) => {
    // A table's columns would be wrapped apart.
    const shown = isWide ? text : text.replace(/^ {3,}/, '  ').replace(/(?<=\S) {2,}/g, ' · ');
    const line = [bold((index === 0 && fits ? label : '').padEnd(margin)), tone ? styled(shown, tone) : shown];
    return wrapped(line, width, margin + 2);
  });
  return fits ? lines : [[bold(label)], ...lines];
}
