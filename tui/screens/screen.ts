import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';

/** A screen keeps its state outside of React, so each key sees all before it, however fast they come. */
export interface Screen {
  /** It holds something typed: keys that would leave it for another screen are off, and a saved change closes it. */
  readonly isDraft?: boolean;
  /** Quitting asks first. */
  readonly hasUnsavedWork?: boolean;
  /** Present while keys are text. */
  readonly textHandler?: TextHandler | undefined;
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
