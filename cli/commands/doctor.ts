import type { Command } from 'commander';
import { counted } from '../../src/text/wording.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import { type Format, formatOption } from '../options.ts';
import { printData } from '../output/data.ts';
import { findingLines } from '../output/findings.ts';
import { printNote } from '../output/messages.ts';

export function declare(command: Command): void {
  withExamples(command, 'gw doctor', 'gw doctor --exit-code -o json')
    .option('--exit-code', `exit with ${Exit.found} if it finds any`)
    .addOption(formatOption('table'))
    .action(({ output, exitCode }: { output: Format; exitCode?: boolean }) =>
      withClient(command, async ({ insight }) => {
        const findings = await insight.doctor();
        if (exitCode && findings.length > 0) process.exitCode = Exit.found;
        if (output !== 'table') return printData(output, findings);
        process.stdout.write(findings.map((finding) => `${findingLines(finding).join('\n')}\n\n`).join(''));
        const errors = findings.filter(({ severity }) => severity === 'error').length;
        printNote(
          findings.length === 0
            ? 'No problems found.'
            : `${counted(errors, 'error')}, ${counted(findings.length - errors, 'warning')}.`,
        );
      }),
    );
}
