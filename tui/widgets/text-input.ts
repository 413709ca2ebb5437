import { graphemesOf, widthOf } from '../../src/text/width.ts';
import type { Key } from '../terminal/keys.ts';
import { type Line, styled, textOf } from '../text/line.ts';

/** Enough code units for any one grapheme. */
const REACH = 32;

/** One line of text with a caret, and readline's keys. */
export class TextInput {
  text: string;
  #caret: number;

  constructor(text = '') {
    this.text = text;
    this.#caret = text.length;
  }

  set(text: string): void {
    [this.text, this.#caret] = [text, text.length];
  }

  /** Returns whether the key was one of its own. */
  press({ name, text: typed }: Key): boolean {
    const [before, after] = [this.text.slice(0, this.#caret), this.text.slice(this.#caret)];
    const previous = graphemesOf(before.slice(-REACH)).at(-1) ?? '';
    const next = graphemesOf(after.slice(0, REACH))[0] ?? '';
    const [shorter, rest] = [before.slice(0, before.length - previous.length), after.slice(next.length)];
    const results: Record<string, [before: string, after: string]> = {
      left: [shorter, previous + after],
      right: [before + next, rest],
      home: ['', this.text],
      end: [this.text, ''],
      'ctrl-a': ['', this.text],
      'ctrl-e': [this.text, ''],
      backspace: [shorter, after],
      delete: [before, rest],
      'ctrl-u': ['', after],
      'ctrl-k': [before, ''],
      'ctrl-w': [before.slice(0, before.trimEnd().lastIndexOf(' ') + 1), after],
    };
    const result = typed === undefined ? results[name] : ([before + typed, after] as const);
    if (result) [this.text, this.#caret] = [result.join(''), result[0].length];
    return result !== undefined;
  }

  /** Scrolled so that the caret shows. From `hiddenFrom` on, it is bullets. */
  line(width: number, hasCaret: boolean, hiddenFrom = this.text.length): Line {
    const text = this.text.slice(0, hiddenFrom) + '•'.repeat(Math.max(0, this.text.length - hiddenFrom));
    if (!hasCaret) return [text.slice(0, width * REACH)];
    const before = graphemesOf(text.slice(Math.max(0, this.#caret - width * 4), this.#caret)).map(textOf);
    const [next = ' ', ...after] = graphemesOf(text.slice(this.#caret, this.#caret + width * 4));
    let start = before.length;
    for (let room = width - widthOf(textOf(next)) - 2; start > 0; start--) {
      room -= widthOf(before[start - 1] as string);
      if (room < 0) break;
    }
    return [start > 0 ? '…' : '', before.slice(start).join(''), styled(next, 'inverse'), after.join('')];
  }
}
