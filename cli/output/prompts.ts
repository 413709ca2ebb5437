// Questions go to stderr, so that stdout has only data.
import { GwError } from '../../src/errors.ts';
import { printable } from '../../src/text/printable.ts';

export function isInteractive(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** Nothing if the user ends the input, or presses Ctrl-C. */
export async function ask(question: string, { isSecret = false } = {}): Promise<string | undefined> {
  const { createInterface } = await import('node:readline');
  // With no output, readline still turns off the terminal's own echo.
  const prompt = createInterface({
    input: process.stdin,
    ...(isSecret ? { terminal: true } : { output: process.stderr }),
  });
  if (isSecret) process.stderr.write(`${printable(question)} `);
  const answer = await new Promise<string | undefined>((resolve) => {
    prompt.once('close', () => resolve(undefined));
    prompt.question(`${printable(question)} `, resolve);
  });
  prompt.close();
  if (answer === undefined || isSecret) process.stderr.write('\n');
  return answer;
}

/** Without a terminal there is nobody to ask, and the answer is yes. */
export async function confirm(question: string): Promise<boolean> {
  if (!isInteractive()) return true;
  const answer = (await ask(`${question} [y/N]`)) ?? '';
  return /^y(es)?$/i.test(answer.trim());
}

/** For a change that is too large to make unasked: without a terminal, only `--yes` lets it go on. */
export async function insistOnConsent(question: string): Promise<void> {
  if (!isInteractive())
    throw new GwError('USAGE', 'Nothing was changed: there is no terminal to ask on.', {
      fix: 'Add --yes to go ahead.',
    });
  if (!(await confirm(question))) throw new GwError('CANCELLED', 'Nothing was changed.');
}
