import { describeError, errorCode, GwError } from '../../src/errors.ts';
import type { ActiveLesson, EnterOptions, Workshop } from '../../workshop/runner/workshop.ts';
import { printNote } from '../output/messages.ts';
import { confirm, isInteractive } from '../output/prompts.ts';

/** Where Docker is missing, it offers the embedded stack. */
export async function enter(workshop: Workshop, options: EnterOptions = {}): Promise<ActiveLesson> {
  try {
    return await workshop.enter(options, printNote);
  } catch (error) {
    if (errorCode(error) === 'NO_DOCKER' && isInteractive()) {
      printNote((error as GwError).message);
      if (await confirm('Use the embedded stack, which has the same lessons?'))
        return enter(workshop, { ...options, stack: 'embedded' });
      throw new GwError('CANCELLED', 'Nothing was started.');
    }
    if (!describeError(error).includes(workshop.folder.work)) throw error;
    throw new GwError('BAD_WORK', describeError(error), {
      fix: 'Correct the file, or run `gw workshop reset` to start the lesson again.',
    });
  }
}

/** For a command that ends at once, and leaves the stack running. */
export async function enterAndLeaveRunning(workshop: Workshop, options?: EnterOptions): Promise<ActiveLesson> {
  const active = await enter(workshop, options);
  if (workshop.hasStarted) printNote("The workshop's gateway has started. `gw workshop down` stops it.");
  return active;
}
