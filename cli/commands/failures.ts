import type { Command } from 'commander';
import type { FailureQuery } from '../../src/insight/traffic.ts';
import { needsNewerGw, withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import { withRequestOptions } from '../flags/requests.ts';
import { type Format, formatOption, parseCount } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';

interface FailureFlags extends FailureQuery {
  readonly limit: number;
  readonly verbose?: boolean;
  readonly exitCode?: boolean;
  readonly output: Format;
}

export function declare(command: Command): void {
  withRequestOptions(withExamples(command, 'gw failures', 'gw failures --route 1 --status 5xx -v'))
    .option('-n, --limit <number>', 'how many groups of alike failures to show, latest first', parseCount, 10)
    .option('--exit-code', `exit with ${Exit.found} if there are any`)
    .addOption(formatOption('table'))
    .action(({ route, consumer, status, limit, verbose, exitCode, output }: FailureFlags) =>
      withClient(command, async (client) => {
        const failures = await client.insight
          .failures({ route, consumer, status, limit })
          .catch(needsNewerGw(client, 'its failures'));
        if (exitCode && failures.length > 0) process.exitCode = Exit.found;
        if (output !== 'table') return printData(output, failures);
        if (consumer !== undefined)
          printNote('Only refusals are kept by consumer. For the failures of an upstream, leave out --consumer.');
        if (failures.length === 0)
          return printNote(`No ${(route ?? consumer ?? status) ? 'such ' : ''}failures are on record.`);
        const { failureLines } = await import('../output/diagnosis.ts');
        const groups = failures.map((failure) => failureLines(failure, { verbose, margin: 0 }).join('\n'));
        process.stdout.write(`${groups.join('\n\n')}\n`);
        if (failures.length === limit) printNote('There may be earlier ones. Raise -n to see them.');
      }),
    );
}
