import type { Explanation } from '../../src/insight/explanation.ts';
import { sectionsOf } from '../../src/insight/explanation-text.ts';
import { bold, type Line, styled, wrapped } from './line.ts';

const LABEL_WIDTH = 12;
const ROOM_FOR_COLUMNS = 70;

/** The outcome comes first, so that it shows in a small pane. */
export function explanationLines(explanation: Explanation, width: number): Line[] {
  const sections = sectionsOf(explanation).toSorted(([a], [b]) => Number(b === 'Outcome') - Number(a === 'Outcome'));
  if (width < ROOM_FOR_COLUMNS) {
    return sections.flatMap(([label, texts, tone]) =>
      texts.flatMap((text, index) => {
        const plain = text.replace(/ +/g, ' ').trim();
        const start: Line[] = texts.length > 1 && index === 0 ? [[bold(label)]] : [];
        return [
          ...start,
          ...wrapped([texts.length > 1 ? '  ' : bold(`${label} `), tone ? styled(plain, tone) : plain], width, 4),
        ];
      }),
    );
  }
  return sections.flatMap(([label, texts, tone]) =>
    texts.flatMap((text, index) => {
      const line = [bold((index === 0 ? label : '').padEnd(LABEL_WIDTH)), tone ? styled(text, tone) : text];
      return wrapped(line, width, LABEL_WIDTH + 2);
    }),
  );
}
