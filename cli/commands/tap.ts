import type { Command } from 'commander';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { withRequestOptions } from '../flags/requests.ts';
import { formatOption, parseCount } from '../options.ts';
import type { TapFlags } from '../tap.ts';

export function declare(command: Command): void {
  withRequestOptions(withExamples(command, 'gw tap --status 5xx -v', 'gw tap -o json -n 1000 > requests.jsonl'))
    .option('-n, --count <number>', 'stop after this many requests', parseCount)
    .addOption(formatOption('table'))
    .action((flags: TapFlags) => withClient(command, async (client) => (await import('../tap.ts')).tap(client, flags)));
}
