import type { ReactNode } from 'react';
import type { Size } from '../terminal/size.ts';
import type { Binding } from '../widgets/binding.ts';
import { Document, type Paragraph } from '../widgets/document.ts';
import { Panel } from '../widgets/panel.tsx';
import type { Screen } from './screen.ts';

/** A text that fills the screen, and scrolls. */
export class TextScreen implements Screen {
  readonly #title: string;
  readonly #paragraphs: (width: number) => readonly Paragraph[];
  readonly #bindings: readonly Binding[];
  readonly #document = new Document();

  constructor(title: string, paragraphs: (width: number) => readonly Paragraph[], bindings: readonly Binding[] = []) {
    this.#title = title;
    this.#paragraphs = paragraphs;
    this.#bindings = bindings;
  }

  bindings(): Binding[] {
    return [...this.#bindings, ...this.#document.bindings()];
  }

  view(size: Size): ReactNode {
    return (
      <Panel size={size} title={this.#title} isFocused position={() => this.#document.position}>
        {(inner) => this.#document.lines(this.#paragraphs(inner.width), inner)}
      </Panel>
    );
  }
}
