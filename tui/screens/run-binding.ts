import { GwError } from '../../src/errors.ts';
import type { Binding } from '../widgets/binding.ts';
import type { Ui } from './ui.ts';

/** A failure that the user can act on is shown. Any other is a bug, and ends the program. */
export async function runBinding(
  { run }: Pick<Binding, 'run'>,
  { status, host }: Pick<Ui, 'status' | 'host'>,
): Promise<void> {
  try {
    const result = run();
    // The key itself is followed by a frame.
    if (!(result instanceof Promise)) return;
    await result;
  } catch (error) {
    if (!(error instanceof GwError)) throw error;
    status.fail(error);
  }
  host.redraw();
}
