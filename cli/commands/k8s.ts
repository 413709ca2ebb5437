import { type Command, InvalidArgumentError } from 'commander';
import { addCommand, withExamples } from '../examples.ts';
import { withTranslationOptions } from '../k8s/options.ts';
import type { TranslateFlags } from '../k8s/translate.ts';
import { rulesFormatOption, withOfflineOptions, withoutGlobalOptions } from '../options.ts';
import { declareController } from './k8s-controller.ts';

export function declare(group: Command): void {
  withExamples(group, 'gw k8s translate -f manifests/');
  const translate = addCommand(
    group,
    'translate',
    'translate manifests into rules and print them; no cluster is needed',
    'gw k8s translate -f manifests/',
    'gw k8s translate -f manifests/ | gw apply -f - --prune -l k8s/owner=default --yes',
  )
    .requiredOption('-f, --file <path...>', 'manifests, or folders of them; - reads stdin')
    .option('-n, --namespace <name>', 'the namespace of the objects that name none', parseNamespace, 'default');
  withOfflineOptions(withTranslationOptions(withoutGlobalOptions(translate)))
    .option('--show-secrets', 'do not mask keys and passwords on a terminal; a pipe or a file always gets them')
    .addOption(rulesFormatOption())
    .action(async (flags: TranslateFlags) => (await import('../k8s/translate.ts')).translate(flags));
  declareController(group.command('controller').description("keep a gateway's rules in step with a cluster"));
}

function parseNamespace(text: string): string {
  if (!/^[a-z0-9-]{1,63}$/.test(text)) throw new InvalidArgumentError('A namespace has small letters, digits and "-".');
  return text;
}
