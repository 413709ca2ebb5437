import { type Command, Option } from 'commander';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { Exit } from '../exit-codes.ts';
import {
  formatOption,
  rulesFormatOption,
  selectorOption,
  showSecretsOption,
  withOfflineOptions,
  withoutGlobalOptions,
} from '../options.ts';
import type { ApplyFlags } from '../rule-files/apply.ts';
import type { DumpFlags } from '../rule-files/dump.ts';
import type { ValidateFlags } from '../rule-files/validate.ts';

const filesOption = (): Option => new Option('-f, --file <path...>', 'rule files, or folders of them; - reads stdin');

function withPlanOptions(command: Command): Command {
  return command
    .addOption(filesOption().makeOptionMandatory())
    .option('--prune', "also delete the gateway's objects that are not in the files")
    .addOption(selectorOption('with --prune, delete only objects with these labels'))
    .addOption(showSecretsOption())
    .addOption(formatOption('table'));
}

export function declareApply(command: Command): void {
  withPlanOptions(withExamples(command, 'gw apply -f apisix.yaml', 'gw apply -f rules/ --prune -l team=shop --yes'))
    .option('-y, --yes', 'do not ask first')
    .option('--dry-run', 'only show the plan')
    .action((flags: ApplyFlags) =>
      withClient(command, async (client) => (await import('../rule-files/apply.ts')).applyFiles(client, flags)),
    );
}

export function declareDiff(command: Command): void {
  withPlanOptions(withExamples(command, 'gw diff -f apisix.yaml --prune --exit-code'))
    .option('--exit-code', `exit with ${Exit.found} if there are differences`)
    .action((flags: ApplyFlags) =>
      withClient(command, async (client) =>
        (await import('../rule-files/apply.ts')).applyFiles(client, { ...flags, dryRun: true }),
      ),
    );
}

export function declareValidate(command: Command): void {
  withoutGlobalOptions(
    withExamples(
      command,
      'gw validate -f apisix.yaml',
      'gw validate --rules apisix.yaml',
      'gw validate --schema > rules.schema.json',
    ),
  )
    .addOption(filesOption())
    .option('--partial', 'the files may refer to objects that only the gateway has')
    .addOption(
      new Option(
        '--rules <file>',
        'check a file exactly as gw serve reads it (default: the rules file that goes with the config.yaml of -c)',
      ).conflicts(['file', 'partial', 'schema']),
    )
    .addOption(
      new Option('--strict-rules', 'refuse the whole file for any mistake, as gw serve --strict-rules does').conflicts([
        'file',
        'partial',
        'schema',
      ]),
    );
  withOfflineOptions(command)
    .addOption(new Option('--schema', 'print the JSON Schema of a rules file, for an editor').conflicts('file'))
    .addOption(formatOption('table'))
    .action(async (flags: ValidateFlags) => (await import('../rule-files/validate.ts')).validateFiles(flags));
}

export function declareDump(command: Command): void {
  withExamples(command, 'gw dump > apisix.yaml', 'gw dump --show-secrets > backup.yaml')
    .addOption(selectorOption('only objects with these labels'))
    .addOption(showSecretsOption())
    .addOption(rulesFormatOption())
    .action((flags: DumpFlags) =>
      withClient(command, async (client) => (await import('../rule-files/dump.ts')).dump(client, flags)),
    );
}
