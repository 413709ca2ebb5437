// The flags of the commands that show requests.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { STATUS_FILTER } from '../../src/insight/tap.ts';
import { completing } from '../completion/sources.ts';

export function withRequestOptions(command: Command): Command {
  return command
    .addOption(completing('route', new Option('--route <id>', 'only requests to this route, by id or name')))
    .addOption(completing('consumer', new Option('--consumer <name>', 'only requests by this consumer')))
    .option('--status <codes>', 'only these statuses, such as 404, 5xx or 401,403', parseStatuses)
    .option('-v, --verbose', 'also show each try at the upstream, and where the time went');
}

function parseStatuses(text: string): string {
  const statuses = text.toLowerCase().replaceAll(' ', '');
  if (!STATUS_FILTER.test(statuses)) throw new InvalidArgumentError('Give statuses such as 404, 5xx or 401,403.');
  return statuses;
}
