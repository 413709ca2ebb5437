import { type Command, InvalidArgumentError, Option } from 'commander';
import { STATUS_FILTER } from '../../src/insight/tap.ts';
import { completing } from '../completion/sources.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { formatOption, parseCount } from '../options.ts';
import type { TapFlags } from '../tap.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw tap --status 5xx', 'gw tap -o json -n 1000 > requests.jsonl')
    .addOption(completing('route', new Option('--route <id>', 'only those of this route, by id or name')))
    .addOption(completing('consumer', new Option('--consumer <name>', 'only those of this consumer')))
    .option('--status <codes>', 'only these statuses, such as 404, 5xx or 401,403', parseStatuses)
    .option('-n, --count <number>', 'stop after this many', parseCount)
    .addOption(formatOption('table'))
    .action((flags: TapFlags) => withClient(command, async (client) => (await import('../tap.ts')).tap(client, flags)));
}

function parseStatuses(text: string): string {
  const statuses = text.toLowerCase().replaceAll(' ', '');
  if (!STATUS_FILTER.test(statuses)) throw new InvalidArgumentError('Give statuses such as 404, 5xx or 401,403.');
  return statuses;
}
