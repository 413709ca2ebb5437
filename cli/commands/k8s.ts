import { type Command, InvalidArgumentError, Option } from 'commander';
import { addCommand, withExamples } from '../examples.ts';
import { withTranslationOptions } from '../k8s/options.ts';
import type { TranslateFlags } from '../k8s/translate.ts';
import { repeated, withoutGlobalOptions } from '../options.ts';
import { declareController } from './k8s-controller.ts';

export function declare(group: Command): void {
  withExamples(group, 'gw k8s translate -f manifests/');
  const translate = addCommand(
    group,
    'translate',
    'print the rules that manifests stand for, with no cluster',
    'gw k8s translate -f manifests/',
    'gw k8s translate -f manifests/ | gw apply -f - --prune -l k8s/owner=default --yes',
  )
    .requiredOption('-f, --file <path...>', 'manifests, or folders of them; - reads stdin')
    .option('-n, --namespace <name>', 'for the objects that name none', parseNamespace, 'default');
  withTranslationOptions(withoutGlobalOptions(translate))
    .option('-c, --config <file>', "the gateway's config.yaml, for its plugins and its router")
    .option('--plugin <file>', 'a plugin of your own, as for gw serve; repeatable', repeated(String))
    .option('--show-secrets', 'do not mask keys and passwords on a terminal; a pipe or a file always gets them')
    .addOption(new Option('-o, --output <format>', 'how to print it').choices(['yaml', 'json']).default('yaml'))
    .action(async (flags: TranslateFlags) => (await import('../k8s/translate.ts')).translate(flags));
  declareController(group.command('controller').description("keep a gateway's rules in step with a cluster"));
}

function parseNamespace(text: string): string {
  if (!/^[a-z0-9-]{1,63}$/.test(text)) throw new InvalidArgumentError('A namespace has small letters, digits and "-".');
  return text;
}
