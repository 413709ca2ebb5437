import type { Command } from 'commander';
import { GwError } from '../../src/errors.ts';
import { addCommand } from '../options.ts';

export function hasScreen(): boolean {
  return process.stdin.isTTY === true && process.stdout.isTTY === true && process.env.TERM !== 'dumb';
}

export function addUiCommand(program: Command): void {
  addCommand(
    program,
    'ui',
    'open the terminal UI, as gw alone does on a terminal',
    'gw',
    'gw --context prod --read-only',
  )
    .option('--read-only', 'only look: hide every key that changes the rules')
    .action(async (_: unknown, command: Command) => {
      if (!hasScreen())
        throw new GwError('USAGE', 'The UI needs a terminal.', {
          fix: '`gw --help` lists the commands, which work anywhere.',
        });
      await (await import('../ui/open.ts')).open(command.optsWithGlobals());
    });
}

/** Whether the arguments name no command, and have only the UI's flags. */
export function meansUi(args: readonly string[]): boolean {
  const [first, ...rest] = args;
  if (first === undefined) return true;
  if (/^--(read-only$|(server|key|context)=)/.test(first)) return meansUi(rest);
  return /^--(server|key|context)$/.test(first) && rest.length > 0 && meansUi(rest.slice(1));
}
