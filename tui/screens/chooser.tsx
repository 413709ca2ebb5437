import type { ReactNode } from 'react';
import type { LiveRule } from '../../src/insight/apply.ts';
import { describeRef } from '../../src/resources/keys.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { summaryOf } from '../session/summary.ts';
import type { Size } from '../terminal/size.ts';
import { accent, dim } from '../text/line.ts';
import type { Binding, TextHandler } from '../widgets/binding.ts';
import { Panel } from '../widgets/panel.tsx';
import { Selection } from '../widgets/selection.ts';
import { measured, tableLines } from '../widgets/table.ts';
import { TextInput } from '../widgets/text-input.ts';
import type { Screen } from './screen.ts';
import type { Ui } from './ui.ts';

const MOST_OBJECTS = 100;

export interface Choice {
  readonly label: string;
  readonly note: string;
  run(): unknown;
}

/** Type to narrow, Enter to run. */
export class ChooserScreen implements Screen {
  readonly #ui: Ui;
  readonly #title: string;
  readonly #choicesFor: (words: readonly string[]) => Choice[];
  readonly #input = new TextInput();
  readonly #selection = new Selection<Choice>(({ label }) => label);

  /** `choicesFor` gets lower-case words. */
  constructor(ui: Ui, title: string, choicesFor: (words: readonly string[]) => Choice[]) {
    this.#ui = ui;
    this.#title = title;
    this.#choicesFor = choicesFor;
    this.#selection.setItems(choicesFor([]));
  }

  readonly textHandler: TextHandler = (key) => {
    if (!this.#input.press(key)) return false;
    this.#selection.setItems(this.#choicesFor(this.#input.text.toLowerCase().split(/\s+/).filter(Boolean)));
    this.#selection.move(Number.NEGATIVE_INFINITY);
    return true;
  };

  bindings(): Binding[] {
    const { selected } = this.#selection;
    const run = (): unknown => {
      this.#ui.navigator.pop();
      return selected?.run();
    };
    return [
      { keys: ['enter'], label: 'choose', whyDisabled: selected ? undefined : 'Nothing matches.', run },
      ...this.#selection.bindings(),
    ];
  }

  view(size: Size): ReactNode {
    const selection = this.#selection;
    const columns = measured(['', ''], selection.items, ({ label, note }) => [label, dim(note)]);
    return (
      <Panel size={size} title={this.#title} isFocused position={() => selection.position}>
        {({ width, height }) => [
          [accent(': '), ...this.#input.line(width - 2, true)],
          [dim('─'.repeat(width))],
          ...(selection.selected
            ? tableLines(columns, selection, { width, height: height - 2 })
            : [[dim('  Nothing matches.')]]),
        ]}
      </Panel>
    );
  }
}

/** An object whose id is one of the words comes first. */
export function objectChoices(
  ui: Ui,
  wanted: readonly KindName[],
  words: readonly string[],
  run: (rule: LiveRule) => void,
): Choice[] {
  const found = wanted.flatMap((kind) => {
    const own = words.filter((word) => !kinds[kind].label.includes(word));
    return ui.session.rules.all(kind).filter((rule) => own.every((word) => summaryOf(rule).text.includes(word)));
  });
  const isNamed = ({ id }: LiveRule): boolean => words.includes(id.toLowerCase());
  return [...found.filter(isNamed), ...found.filter((rule) => !isNamed(rule))].slice(0, MOST_OBJECTS).map((rule) => ({
    label: describeRef(rule),
    note: summaryOf(rule).cells.slice(1, 3).filter(Boolean).join('  '),
    run: () => run(rule),
  }));
}
