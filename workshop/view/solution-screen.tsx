import type { ReactNode } from 'react';
import type { Screen } from '../../tui/screens/screen.ts';
import type { Size } from '../../tui/terminal/size.ts';
import { bold, dim, justified } from '../../tui/text/line.ts';
import type { Binding } from '../../tui/widgets/binding.ts';
import { Document } from '../../tui/widgets/document.ts';
import { Lines } from '../../tui/widgets/panel.tsx';
import type { SolutionForm } from '../catalogue/lesson.ts';
import { solutionScript } from '../runner/shell.ts';
import { codeLines } from '../text/prose.ts';
import type { ViewContext } from './context.ts';

/** It has no border, which a mouse would copy along. */
export class SolutionScreen implements Screen {
  readonly #view: ViewContext;
  readonly #document = new Document();
  #form: SolutionForm = 'gw';

  constructor(view: ViewContext) {
    this.#view = view;
  }

  bindings(): Binding[] {
    const { host, status, workbench } = this.#view;
    const other = this.#form === 'gw' ? 'curl' : 'gw';
    const turn = (): void => {
      this.#form = other;
      this.#document.rewind();
    };
    const copy = (): void => {
      host.copy(this.#script);
      status.succeed('Sent to the clipboard. Some terminals ignore this.');
    };
    return [
      { keys: ['tab', 'v'], label: `with ${other}`, run: turn },
      { keys: ['y'], label: 'copy', run: copy },
      { keys: ['s'], label: 'shell', run: () => workbench.show('shell') },
      ...this.#document.bindings(),
    ];
  }

  view(size: Size): ReactNode {
    const { width, height } = size;
    const script = this.#document.lines(codeLines(this.#script, { width, isPlain: false }), {
      width,
      height: height - 3,
    });
    const title = justified([bold(`The solution, with ${this.#form}`)], [dim(`${this.#document.position} `)], width);
    return <Lines size={size} lines={[[], title, [], ...script]} />;
  }

  get #script(): string {
    return solutionScript(this.#view.watcher.active.lesson, this.#form, false);
  }
}
