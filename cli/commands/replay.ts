import type { Command } from 'commander';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import { formatOption, repeated } from '../options.ts';
import type { ReplayFlags } from '../replay.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw tap -o json -n 1000 > requests.jsonl', 'gw replay requests.jsonl -f apisix.yaml')
    .argument('<tap-file>', 'requests recorded with gw tap -o json')
    .requiredOption(
      '-f, --file <rules>',
      "the proposed rules; each replaces the gateway's object of the same id; repeatable",
      repeated(String),
    )
    .option('--prune', 'treat the objects that the proposed rules lack as deleted')
    .option('--exit-code', `exit with ${Exit.found} if any request is changed or undecided`)
    .addOption(formatOption('table'))
    .action((path: string, flags: ReplayFlags) =>
      withClient(command, async (client) => (await import('../replay.ts')).replay(client, path, flags)),
    );
}
