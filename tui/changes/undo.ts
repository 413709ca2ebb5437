import type { ObjectChange } from '../../src/insight/history.ts';
import type { Commands } from '../commands/log.ts';
import type { Ui } from '../screens/ui.ts';
import type { AppliedChange } from '../session/undo-stack.ts';
import { EditProposal, type Proposal } from './proposal.ts';

export function undoOf(ui: Ui, { steps, children, revision }: AppliedChange): Proposal {
  if (revision !== undefined) return new RevisionUndo(ui, revision);
  const reversed = steps.toReversed().map(({ kind, id, current, value }) => ({
    kind,
    id,
    opened: value && { kind, id, value },
    written: current?.value,
  }));
  const restored = children.map(({ kind, id, value }) => ({ kind, id, written: value }));
  return new EditProposal(ui, [...reversed, ...restored], { isUndo: true });
}

/** gw's own undo, which also brings back what the Admin API never gives out, such as private keys. */
export class RevisionUndo implements Proposal {
  readonly title: string;
  readonly commands: Commands;
  readonly #ui: Ui;
  readonly #revision: number;
  #changes: readonly ObjectChange[] = [];

  constructor(ui: Ui, revision: number) {
    this.title = `Undo revision ${revision}`;
    this.commands = () => [
      { words: ['undo', String(revision)], call: { method: 'POST', path: '/gw/undo', body: { revision } } },
    ];
    this.#ui = ui;
    this.#revision = revision;
  }

  changes(): readonly ObjectChange[] {
    return this.#changes;
  }

  meanwhile(): ObjectChange[] {
    return [];
  }

  async check(): Promise<string[]> {
    this.#changes = (await this.#ui.session.client.insight.undo(this.#revision, { dryRun: true })).changes;
    return [];
  }

  async apply(): Promise<string> {
    const { session, log, undoStack } = this.#ui;
    await session.client.insight.undo(this.#revision);
    log.add(this.title, this.commands);
    undoStack.remove(this.#revision);
    return `Undid revision ${this.#revision}.`;
  }
}
