import { accent, type Line } from '../text/line.ts';
import type { Binding, TextHandler } from './binding.ts';
import { TextInput } from './text-input.ts';

/** `/`: narrows a list as it is typed. An item must have every word. */
export class Filter {
  isTyping = false;
  readonly #input = new TextInput();
  #last: { items: unknown; text: string; kept: readonly unknown[] } | undefined;

  get text(): string {
    return this.#input.text;
  }

  get textHandler(): TextHandler | undefined {
    return this.isTyping ? (key) => this.#input.press(key) : undefined;
  }

  set(text: string): void {
    this.#input.set(text);
    this.isTyping = false;
  }

  /** For a panel's title. */
  line(width: number): Line {
    return this.isTyping || this.text ? [accent('  /'), ...this.#input.line(width, this.isTyping)] : [];
  }

  /** `textOf` gives lower case. The answer is the same list for as long as nothing changes. */
  apply<T>(items: readonly T[], textOf: (item: T) => string, text = this.text): readonly T[] {
    const words = text.toLowerCase().split(/\s+/).filter(Boolean);
    if (words.length === 0) return items;
    if (this.#last?.items !== items || this.#last.text !== text)
      this.#last = { items, text, kept: items.filter((item) => words.every((word) => textOf(item).includes(word))) };
    return this.#last.kept as readonly T[];
  }

  bindings(label = 'filter'): Binding[] {
    const setTyping = (isTyping: boolean) => (): void => {
      this.isTyping = isTyping;
    };
    return [
      this.isTyping
        ? { keys: ['enter'], label: 'done', run: setTyping(false) }
        : { keys: ['/'], label, run: setTyping(true) },
      ...(this.isTyping || this.text ? [{ keys: ['esc'], label: 'clear', run: () => this.set('') }] : []),
    ];
  }
}
