import type { Command } from 'commander';
import { GwError } from '../../src/errors.ts';
import { withExamples } from '../examples.ts';
import { hasScreen } from '../ui/wanted.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw', 'gw --context prod --read-only')
    .option('--read-only', 'allow no changes: the keys that would make one are hidden')
    .action(async () => {
      if (!hasScreen())
        throw new GwError('USAGE', 'The UI needs a terminal.', {
          fix: '`gw --help` lists the commands, which work anywhere.',
        });
      await (await import('../ui/open.ts')).open(command.optsWithGlobals());
    });
}
