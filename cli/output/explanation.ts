import type { Explanation } from '../../src/insight/explanation.ts';
import { sectionsOf } from '../../src/insight/explanation-text.ts';
import { printable } from '../../src/text/printable.ts';
import { colours } from './messages.ts';

const LABEL_WIDTH = 12;

export function printExplanation(explanation: Explanation): void {
  const { bold, green, yellow, red } = colours(process.stdout);
  const paints = { good: green, warning: yellow, bad: red, plain: String };
  const lines = sectionsOf(explanation).flatMap(([label, texts, tone = 'plain' as const]) =>
    texts.map(
      (text, index) => `${bold((index === 0 ? label : '').padEnd(LABEL_WIDTH))} ${paints[tone](printable(text))}`,
    ),
  );
  process.stdout.write(`${lines.join('\n')}\n`);
}
