// The flags that `translate` and `controller` share.
import type { Command } from 'commander';
import { DEFAULT_OPTIONS, type TranslatorOptions } from '../../gateway/kubernetes/options.ts';
import { parseId, repeated } from '../options.ts';

export interface TranslationFlags {
  readonly ingressClass?: readonly string[];
  readonly withoutClass?: boolean;
  readonly owner: string;
}

export function withTranslationOptions(command: Command): Command {
  const classes = DEFAULT_OPTIONS.ingressClasses.join(' and ');
  return command
    .option('--ingress-class <name>', `a class to serve; repeatable (default: ${classes})`, repeated(String))
    .option('--without-class', 'also serve each Ingress that names no class')
    .option(
      '--owner <name>',
      "the value of the label k8s/owner, which marks the rules as this one's",
      parseId,
      DEFAULT_OPTIONS.owner,
    );
}

export function translatorOptions({ ingressClass, withoutClass = false, owner }: TranslationFlags): TranslatorOptions {
  return { owner, ingressClasses: ingressClass ?? DEFAULT_OPTIONS.ingressClasses, takesClassless: withoutClass };
}
