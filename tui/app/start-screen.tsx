import type { ReactNode } from 'react';
import { describeError } from '../../src/errors.ts';
import type { Screen } from '../screens/screen.ts';
import type { Launcher, Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { accent, bad, bold, dim, type Line, styled, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Panel } from '../widgets/panel.tsx';

/** Until a gateway has answered for the first time. */
export class StartScreen implements Screen {
  readonly #ui: Ui;
  #isStarting = false;
  #failure: string | undefined;

  constructor(ui: Ui) {
    this.#ui = ui;
  }

  bindings(): Binding[] {
    const launcher = this.#launcher;
    if (!launcher || this.#isStarting) return [];
    return [
      { keys: ['enter'], label: 'start one', run: () => this.#start(launcher, false) },
      { keys: ['b'], label: 'start one in the background', run: () => this.#start(launcher, true) },
    ];
  }

  view(size: Size): ReactNode {
    return (
      <Panel size={size} title="Welcome" isFocused>
        {({ width }) => [[], ...this.#lines().flatMap((line) => wrapped(['  ', ...line], width, 2))]}
      </Panel>
    );
  }

  get #launcher(): Launcher | undefined {
    return this.#ui.session.problem?.isDown ? this.#ui.options.launcher : undefined;
  }

  #lines(): Line[] {
    const { problem, client } = this.#ui.session;
    const launcher = this.#launcher;
    if (this.#isStarting) return [['Starting the gateway…']];
    if (!problem) return [[dim(`Connecting to ${client.url}…`)]];
    if (!launcher) return [[bad(`✗ ${problem.text}`)], [], [dim('Trying again every second.')]];
    const offer = (key: string, text: string): Line => ['  ', styled(key.padEnd(7), 'accent', 'bold'), text];
    return [
      [bold(`No gateway is running at ${client.url}.`)],
      [],
      offer('Enter', 'Start one that stops when you quit'),
      offer('b', 'Start one that keeps running in the background'),
      [],
      [dim('Or run this in another terminal, and the UI will connect to it:')],
      [accent(launcher.command)],
      ...(this.#failure === undefined ? [] : [[], [bad(`✗ ${this.#failure}`)]]),
    ];
  }

  async #start(launcher: Launcher, outlivesUi: boolean): Promise<void> {
    [this.#isStarting, this.#failure] = [true, undefined];
    try {
      await launcher.start({ outlivesUi });
      this.#ui.log.add('Start a gateway', () => [{ line: launcher.command }]);
      this.#ui.session.retryNow();
    } catch (error) {
      [this.#isStarting, this.#failure] = [false, describeError(error)];
    }
  }
}
