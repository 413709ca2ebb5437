import type { ReactNode } from 'react';
import { describeError } from '../../src/errors.ts';
import { EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { commandLines } from '../commands/shell-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { diffLines } from '../text/diff.ts';
import { bad, bold, dim, good, type Line, styled, warning, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Document } from '../widgets/document.ts';
import { Panel } from '../widgets/panel.tsx';
import type { Proposal } from './proposal.ts';

export interface ReviewOptions {
  /** Beside the title, such as a wizard's steps. */
  readonly note?: Line;
  /** Takes the user back to what they typed, where no form lies beneath. */
  revise?(problems: readonly string[]): void;
  onRefused?(problems: readonly RuleProblem[]): void;
  onApplied?(): void;
}

/** Every change passes through here: its diff, what the gateway says of it, and the commands for it. */
export class ReviewScreen implements Screen {
  readonly isDraft = true;
  readonly #ui: Ui;
  readonly #proposal: Proposal;
  readonly #options: ReviewOptions;
  readonly #document = new Document();
  #phase: 'checking' | 'ready' | 'applying' = 'checking';
  #problems: readonly string[] = [];
  #warnings: readonly string[] = [];
  #checked: Promise<void>;

  constructor(ui: Ui, proposal: Proposal, options: ReviewOptions = {}) {
    this.#ui = ui;
    this.#proposal = proposal;
    this.#options = options;
    this.#checked = this.#check();
  }

  get hasUnsavedWork(): boolean {
    return this.#options.revise !== undefined;
  }

  bindings(): Binding[] {
    const { navigator, status } = this.#ui;
    const { revise } = this.#options;
    const whyDisabled = this.#phase === 'applying' ? 'It is being applied.' : undefined;
    const back = (): unknown => (!revise || status.confirms('Esc again drops your edit.')) && navigator.pop();
    const editAgain = (): void => {
      navigator.pop();
      revise?.(this.#problems);
    };
    return [
      {
        keys: ['enter', 'y'],
        label: this.#problems.length > 0 ? 'try again' : 'apply',
        whyDisabled,
        run: () => this.#apply(),
      },
      ...(revise ? [{ keys: ['e'], label: 'edit again', whyDisabled, run: editAgain }] : []),
      { keys: ['esc', 'n'], label: 'back', whyDisabled, run: back },
      ...this.#document.bindings(),
    ];
  }

  view(size: Size): ReactNode {
    return (
      <Panel
        size={size}
        title={this.#proposal.title}
        note={this.#options.note}
        isFocused
        position={() => this.#document.position}
      >
        {(inner) => this.#document.lines(this.#lines(inner.width), inner)}
      </Panel>
    );
  }

  #lines(width: number): Line[] {
    const [changes, meanwhile] = [this.#proposal.changes(), this.#proposal.meanwhile()];
    const theirs: Line[] = [
      [styled('! Somebody else has made this change meanwhile:', 'warning', 'bold')],
      ...diffLines(meanwhile).map((line) => ['  ', ...line]),
      [],
      [bold('Yours, on top of it:')],
    ];
    const lines: Line[] = [
      ...this.#verdict(changes.length > 0),
      ...this.#warnings.map((text) => [warning(`! ${text}`)]),
      [],
      ...(meanwhile.length > 0 ? theirs : []),
      ...diffLines(changes),
    ];
    const commands =
      changes.length > 0
        ? [[], [dim('The same from a shell:')], ...commandLines(this.#ui, this.#proposal.commands, width)]
        : [];
    return [...lines.flatMap((line) => wrapped(line, width, 4)), ...commands];
  }

  #verdict(hasChanges: boolean): Line[] {
    if (this.#phase !== 'ready') return [[dim(this.#phase === 'checking' ? 'Checking…' : 'Applying…')]];
    if (this.#problems.length > 0)
      return [...this.#problems.map((text) => [bad(`✗ ${text}`)]), [dim('Nothing was changed.')]];
    return [hasChanges ? [good('✓ Ready. '), 'Enter applies it.'] : ['There is nothing to change.']];
  }

  async #check(): Promise<void> {
    [this.#phase, this.#problems] = ['checking', []];
    try {
      this.#warnings = await this.#proposal.check();
    } catch (error) {
      this.#refuse(error);
    }
    this.#phase = 'ready';
    this.#ui.host.redraw();
  }

  async #apply(): Promise<void> {
    const { navigator, status, host } = this.#ui;
    // An Enter that comes before the check is done counts only for what was on the screen then.
    const onScreen = (): string =>
      JSON.stringify([this.#proposal.changes(), this.#proposal.meanwhile(), this.#warnings]);
    const seen = onScreen();
    if (this.#problems.length > 0) this.#checked = this.#check();
    await this.#checked;
    if (navigator.top !== this || this.#phase !== 'ready' || this.#problems.length > 0 || onScreen() !== seen) return;
    if (this.#proposal.changes().length === 0) return navigator.closeDrafts();

    this.#phase = 'applying';
    host.redraw();
    try {
      const done = await this.#proposal.apply();
      if (done === undefined) {
        status.warn('Nothing was saved: somebody else got in first. Look again.');
        this.#checked = this.#check();
        return;
      }
      navigator.closeDrafts();
      this.#options.onApplied?.();
      status.succeed(done);
    } catch (error) {
      this.#refuse(error);
      this.#phase = 'ready';
    }
  }

  #refuse(error: unknown): void {
    this.#document.rewind();
    this.#problems =
      error instanceof EditsRefused ? error.problems.map(({ message }) => message) : [describeError(error)];
    if (error instanceof EditsRefused) this.#options.onRefused?.(error.problems);
  }
}
