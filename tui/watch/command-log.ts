import type { ReactNode } from 'react';
import type { LogEntry } from '../commands/log.ts';
import { commandLines, shellLines } from '../commands/shell-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { formatClock } from '../text/figures.ts';
import { accent, dim } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { ListWithDetail } from '../widgets/list-with-detail.tsx';
import { measured } from '../widgets/table.ts';

/** What was done in the UI, as commands to learn from or to copy. */
export class CommandLogScreen implements Screen {
  readonly tab = 'L';
  readonly #ui: Ui;
  readonly #list = new ListWithDetail<LogEntry>((entry) => entry);

  constructor(ui: Ui) {
    this.#ui = ui;
  }

  get textHandler(): TextHandler | undefined {
    return this.#list.filter.textHandler;
  }

  update(): void {
    this.#list.setItems(this.#ui.log.entries, ({ title }) => title.toLowerCase());
  }

  bindings(): Binding[] {
    const { selected } = this.#list.selection;
    const lines = selected ? shellLines(this.#ui, selected.commands) : [];
    const copy = (key: string, program: string): Binding[] => {
      const own = lines.filter((line) => line.startsWith(program));
      const run = (): void => {
        this.#ui.host.copy(own.join('\n'));
        this.#ui.status.succeed('Copied. If the clipboard stays empty, allow OSC 52 in your terminal.');
      };
      return own.length > 0 ? [{ keys: [key], label: `copy ${program}`, run }] : [];
    };
    return [...this.#list.bindings(), ...copy('y', 'gw'), ...copy('Y', 'curl')];
  }

  view(size: Size): ReactNode {
    const ui = this.#ui;
    const { items } = this.#list.selection;
    const cellsOf = ({ time, title, commands }: LogEntry) => [
      dim(formatClock(time)),
      title,
      accent(shellLines(ui, commands)[0] ?? ''),
    ];
    return this.#list.view(size, {
      title: 'Command log',
      columns: measured(['TIME', 'ACTION', 'COMMAND'], items, cellsOf, {
        ACTION: { shape: 'prose' },
        COMMAND: { shape: 'prose' },
      }),
      rows: items.length,
      empty: () => [[dim('Each action that you take will show here as a command.')]],
      titleOf: ({ title }) => title,
      detailOf: ({ commands }, width) => commandLines(ui, commands, width),
    });
  }
}
