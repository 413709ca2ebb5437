import { type Command, InvalidArgumentError, Option } from 'commander';
import { LOG_LEVELS } from '../../src/insight/log.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import type { LogFlags } from '../logs.ts';
import { formatOption } from '../options.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw logs', 'gw logs -f --level error', 'gw logs -n 500 -o json')
    .option('-f, --follow', 'go on printing new lines, until Ctrl-C')
    .option('-n, --lines <number>', 'how many of the latest lines to start with', parseLines, 100)
    .addOption(
      new Option('--level <level>', 'only lines of this level or a more serious one, and notices').choices(
        LOG_LEVELS.filter((level) => level !== 'notice'),
      ),
    )
    .addOption(formatOption('table'))
    .action((flags: LogFlags) =>
      withClient(command, async (client) => (await import('../logs.ts')).printLogs(client, flags)),
    );
}

function parseLines(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Give a whole number, or 0 for only new lines.');
  return Number(text);
}
