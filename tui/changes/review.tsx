import type { ReactNode } from 'react';
import { describeError } from '../../src/errors.ts';
import { EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import type { ObjectChange } from '../../src/insight/history.ts';
import { counted } from '../../src/text/wording.ts';
import { commandLines } from '../commands/shell-lines.ts';
import type { Screen } from '../screens/screen.ts';
import type { Ui } from '../screens/ui.ts';
import type { Size } from '../terminal/size.ts';
import { diffLines } from '../text/diff.ts';
import { bad, bold, dim, good, type Line, styled, warning, wrapped } from '../text/line.ts';
import type { Binding } from '../widgets/binding.ts';
import { Document } from '../widgets/document.ts';
import { Memo } from '../widgets/memo.ts';
import { Panel } from '../widgets/panel.tsx';
import { PartlyApplied, type Proposal } from './proposal.ts';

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
  readonly #body = new Memo<Line[]>();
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
    const { caveat } = this.#proposal;
    const warnings = [...(caveat === undefined ? [] : [caveat]), ...this.#warnings];
    const head = [...this.#verdict(changes.length), ...warnings.map((text) => [warning(`! ${text}`)]), []];
    const inputs = [changes, meanwhile.length > 0 && meanwhile, width, this.#ui.showsSecrets];
    return [
      ...head.flatMap((line) => wrapped(line, width, 4)),
      ...this.#body.of(inputs, () => this.#bodyLines(changes, meanwhile, width)),
    ];
  }

  #bodyLines(changes: readonly ObjectChange[], meanwhile: readonly ObjectChange[], width: number): Line[] {
    const theirs: Line[] = [
      [styled('! Somebody else has made this change meanwhile:', 'warning', 'bold')],
      ...diffLines(meanwhile).map((line) => ['  ', ...line]),
      [],
      [bold('Yours, on top of it:')],
    ];
    const lines: Line[] = [...(meanwhile.length > 0 ? theirs : []), ...diffLines(changes)];
    const commands =
      changes.length > 0
        ? [[], [dim('The same from a shell:')], ...commandLines(this.#ui, this.#proposal.commands, width)]
        : [];
    return [...lines.flatMap((line) => wrapped(line, width, 4)), ...commands];
  }

  #verdict(count: number): Line[] {
    if (this.#phase !== 'ready') return [[dim(this.#phase === 'checking' ? 'Checking…' : 'Applying…')]];
    if (this.#problems.length > 0)
      return [...this.#problems.map((text) => [bad(`✗ ${text}`)]), [dim('Nothing was changed.')]];
    if (count === 0) return [['There is nothing to change.']];
    return [[good('✓ Ready. '), count > 1 ? `Enter applies all ${counted(count, 'change')}.` : 'Enter applies it.']];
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
        status.warn('Nothing was saved: somebody else changed it at the same moment. Check the new diff.');
        this.#checked = this.#check();
        return;
      }
      navigator.closeDrafts();
      this.#options.onApplied?.();
      status.succeed(done);
    } catch (error) {
      this.#phase = 'ready';
      if (!(error instanceof PartlyApplied)) return this.#refuse(error);
      navigator.closeDrafts();
      status.fail(error);
    }
  }

  #refuse(error: unknown): void {
    this.#document.rewind();
    this.#problems =
      error instanceof EditsRefused ? error.problems.map(({ message }) => message) : [describeError(error)];
    if (error instanceof EditsRefused) this.#options.onRefused?.(error.problems);
  }
}
