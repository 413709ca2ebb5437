import type { ReactNode } from 'react';
import { cancelKey } from '../forms/draft-keys.ts';
import type { Form } from '../forms/form.ts';
import { formLines } from '../forms/form-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { type Line, wrapped } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Panel } from '../widgets/panel.tsx';

/** A form of one page, under a few lines that say what it is for. Enter leads to the review. */
export class FormScreen implements Screen {
  readonly isDraft = true;
  readonly #ui: Ui;
  readonly #title: string;
  readonly #intro: readonly Line[];
  readonly #form: Form;
  readonly #review: () => void;

  constructor(ui: Ui, title: string, intro: readonly Line[], form: Form, review: () => void) {
    this.#ui = ui;
    this.#title = title;
    this.#intro = intro;
    this.#form = form;
    this.#review = review;
  }

  get textHandler(): TextHandler {
    return this.#form.textHandler;
  }

  get hasUnsavedWork(): boolean {
    return this.#form.isChanged;
  }

  bindings(): Binding[] {
    const form = this.#form;
    return [
      { keys: ['enter', 'ctrl-s'], label: 'review', run: () => form.submit() && this.#review() },
      { keys: ['ctrl-u'], label: 'clear the field', run: () => form.textHandler({ name: 'ctrl-u' }) },
      ...form.bindings(),
      cancelKey(this.#ui, form.isChanged),
    ];
  }

  view(size: Size): ReactNode {
    return (
      <Panel size={size} title={this.#title} isFocused>
        {({ width, height }) => {
          const intro = [...this.#intro.flatMap((line) => wrapped(line, width, 2)), []].slice(
            0,
            Math.floor(height / 2),
          );
          return [...intro, ...formLines(this.#form, { width, height: height - intro.length })];
        }}
      </Panel>
    );
  }
}
