// A lesson's text: paragraphs, `code`, **stress**, lists with "- ", and blocks that are indented by four.
import { accent, bold, type Line, type Span, wrapped } from '../../tui/text/line.ts';

export interface Page {
  readonly width: number;
  /** It may have no colours, so code keeps its backticks. Commands stay on one line, to be copied. */
  readonly isPlain: boolean;
}

export function inline(text: string, { isPlain }: Page): Span[] {
  return text.split(/(`[^`]+`|\*\*[^*]+\*\*)/).map((part, index) => {
    if (index % 2 === 0) return part;
    return part.startsWith('`') ? accent(isPlain ? part : part.slice(1, -1)) : bold(part.slice(2, -2));
  });
}

export function codeLines(text: string, page: Page, margin = ''): Line[] {
  const lines = text
    .trimEnd()
    .split('\n')
    .map((line): Line => [margin, accent(line)]);
  return page.isPlain ? lines : lines.flatMap((line) => wrapped(line, page.width, margin.length + 2));
}

export function proseLines(text: string, page: Page): Line[] {
  const blocks = text
    .trimEnd()
    .split(/\n\s*\n/)
    .map((block): Line[] => {
      if (block.startsWith('    ')) return codeLines(block.replace(/^ {4}/gm, ''), page, '  ');
      return block.split(/\n(?=- )/).flatMap((paragraph) => {
        const words = paragraph.replace(/\s*\n\s*/g, ' ');
        return wrapped(inline(words.replace(/^- /, '• '), page), page.width, words.startsWith('- ') ? 2 : 0);
      });
    });
  return blocks.flatMap((lines, index) => (index > 0 ? [[], ...lines] : lines));
}
