import type { ReactNode } from 'react';
import type { Key } from './terminal/keys.ts';
import type { Size } from './widgets/layout.ts';

/** One list of these drives the input, the footer, the help and the palette. */
export interface Binding {
  /** The footer names the first. */
  readonly keys: readonly string[];
  readonly label: string;
  readonly whyDisabled?: string | undefined;
  /** It leads to a change of the rules, and is hidden where none can be made. */
  readonly isChange?: boolean;
  /** It is in the help, and not in the footer. */
  readonly isQuiet?: boolean;
  run(): unknown;
}

/** Takes the keys of a text field, and says whether this was one. */
export type Typist = (key: Key) => boolean;

/** A screen keeps its state outside of React, so each key sees all before it, however fast they come. */
export interface Screen {
  /** It holds something typed: keys that would leave it for another screen are off, and a saved change closes it. */
  readonly isDraft?: boolean;
  /** Quitting asks first. */
  readonly hasUnsavedWork?: boolean;
  /** Present while keys are text. */
  readonly typist?: Typist | undefined;
  /** The key of the tab that it belongs to. */
  readonly tab?: string;
  /** Catches up with the session. It runs before each key and each frame. */
  update?(): void;
  /** Of two for one key, the first counts. */
  bindings(): Binding[];
  view(size: Size): ReactNode;
  /** It has left the stack. */
  close?(): void;
}

/** The screens that Esc goes back through. */
export class Navigator {
  #stack: Screen[] = [];

  get screens(): readonly Screen[] {
    return this.#stack;
  }

  get top(): Screen {
    return this.#stack.at(-1) as Screen;
  }

  push(screen: Screen): void {
    this.#stack.push(screen);
  }

  pop(): void {
    if (this.#stack.length > 1) this.#stack.pop()?.close?.();
  }

  closeDrafts(): void {
    const first = this.#stack.findIndex(({ isDraft }) => isDraft);
    while (first > 0 && this.#stack.length > first) this.pop();
  }

  reset(...screens: Screen[]): void {
    for (const screen of this.#stack) if (!screens.includes(screen)) screen.close?.();
    this.#stack = screens;
  }
}
