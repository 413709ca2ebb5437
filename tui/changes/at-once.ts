import type { Ui } from '../screens/ui.ts';
import type { Proposal } from './proposal.ts';
import { ReviewScreen } from './review.tsx';

/** The UIs that have such a change under way. A key that repeats meanwhile must not make a second one. */
const busy = new WeakSet<Ui>();

/** Makes a small change without its review, unless that has something to show: a refusal, a warning, or another's change. */
export async function applyAtOnce(ui: Ui, proposal: Proposal): Promise<void> {
  if (busy.has(ui)) return;
  busy.add(ui);
  try {
    const warnings = await proposal.check().catch(() => undefined);
    const isPlain = warnings?.length === 0 && proposal.meanwhile().length === 0;
    const done = isPlain ? await proposal.apply() : undefined;
    if (done === undefined) ui.navigator.push(new ReviewScreen(ui, proposal));
    else ui.status.succeed(done);
  } finally {
    busy.delete(ui);
  }
}
