import { Argument, type Command, InvalidArgumentError } from 'commander';
import type { HistoryEntry } from '../../src/insight/history.ts';
import { type KindName, kindCalled, kindNames, kinds } from '../../src/resources/kinds.ts';
import { printable } from '../../src/text/printable.ts';
import { counted } from '../../src/text/wording.ts';
import { completing } from '../completion/sources.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { type Format, formatOption, parseCount, showSecretsOption } from '../options.ts';
import { changeLines } from '../output/changes.ts';
import { printData } from '../output/data.ts';
import { colours, printNote } from '../output/messages.ts';
import { insistOnConsent } from '../output/prompts.ts';

interface HistoryFlags {
  readonly limit: number;
  readonly before?: number;
  readonly revision?: number;
  readonly showSecrets?: boolean;
  readonly output: Format;
}

export function declareHistory(command: Command): void {
  withExamples(command, 'gw history', 'gw history route 1')
    .addArgument(
      completing('kind', new Argument('[kind]', 'only objects of this kind, such as route').argParser(parseKind)),
    )
    .argument('[id]', 'only this object')
    .option('-n, --limit <number>', 'how many revisions', parseCount, 20)
    .option('--before <revision>', 'only revisions before this one', parseCount)
    .option('--revision <revision>', 'show only this revision, with all of its changes', parseCount)
    .addOption(showSecretsOption())
    .addOption(formatOption('table'))
    .action((kind: KindName | undefined, id: string | undefined, flags: HistoryFlags) =>
      withClient(command, async ({ insight }) => {
        const { limit, before, revision, showSecrets: show_secrets, output } = flags;
        const entries =
          revision === undefined
            ? await insight.history({ kind, id, limit, before, show_secrets })
            : [await insight.revision(revision, { show_secrets })];
        if (output !== 'table') await printData(output, entries);
        else if (entries.length === 0) printNote('No changes are on record.');
        else process.stdout.write(entries.map(describeEntry).join('\n'));
      }),
    );
}

export function declareUndo(command: Command): void {
  withExamples(command, 'gw undo', 'gw undo 42 --yes')
    .argument('[revision]', 'from gw history (default: the latest that is not undone)', parseCount)
    .option('-y, --yes', 'do not ask first')
    .option('--dry-run', 'only show what it would change')
    .addOption(formatOption('table'))
    .action((revision: number | undefined, flags: { yes?: boolean; dryRun?: boolean; output: Format }) =>
      withClient(command, async ({ insight }) => {
        let result = await insight.undo(revision, { dryRun: true });
        const { revision: chosen, by, time } = result.undoes;
        if (flags.output === 'table' || !(flags.yes || flags.dryRun)) {
          const stream = flags.output === 'table' ? process.stdout : process.stderr;
          printNote(`Undoing revision ${chosen}, made by ${by} at ${formatTime(time)}:`);
          stream.write(`${changeLines(result.changes, stream).join('\n')}\n`);
        }
        if (!flags.dryRun) {
          if (!flags.yes) await insistOnConsent('Make this change?');
          result = await insight.undo(chosen);
          printNote(`Undid revision ${chosen}.`);
        }
        if (flags.output !== 'table') await printData(flags.output, result);
      }),
    );
}

function parseKind(word: string): KindName {
  const kind = kindCalled(word);
  if (!kind) throw new InvalidArgumentError(`Give one of ${kindNames.map((name) => kinds[name].noun).join(', ')}.`);
  return kind;
}

function formatTime(time: string): string {
  return `${time.slice(0, 19).replace('T', ' ')} UTC`;
}

function describeEntry({ revision, time, by, undoes, changes, total_changes }: HistoryEntry): string {
  const { bold, dim } = colours(process.stdout);
  const more = total_changes - changes.length;
  const lines = [
    `${bold(`revision ${revision}`)}  ${formatTime(time)}  by ${printable(by)}${undoes ? `, undoing revision ${undoes}` : ''}`,
    ...changeLines(changes, process.stdout).map((line) => `  ${line}`),
    ...(more > 0 ? [dim(`  and ${counted(more, 'other change')}: gw history --revision ${revision}`)] : []),
  ];
  return `${lines.join('\n')}\n`;
}
