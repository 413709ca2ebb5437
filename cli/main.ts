import { CommanderError } from 'commander';
import { describeError, errorCode, GwError } from '../src/errors.ts';
import { Exit } from './exit-codes.ts';
import { createProgram } from './program.ts';
import { hasScreen, meansUi } from './ui/wanted.ts';

export async function main(argv: readonly string[]): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure; nor may a lost log reader end a gateway.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (errorCode(error) !== 'EPIPE') process.exitCode = Exit.failure;
    });
  }
  try {
    const args = argv.slice(2);
    if (meansUi(args) && (hasScreen() || args.includes('--read-only'))) args.unshift('ui');
    const program = await createProgram(args);
    if (args.length === 0) program.outputHelp();
    else await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : Exit.usage;
      return;
    }
    if (process.env.GW_DEBUG) throw error;
    const { printError } = await import('./output/messages.ts');
    printError(
      error instanceof GwError
        ? describeError(error)
        : `gw failed unexpectedly: ${describeError(error)}. GW_DEBUG=1 shows where.`,
    );
    process.exitCode = errorCode(error) === 'USAGE' ? Exit.usage : Exit.failure;
  }
}
