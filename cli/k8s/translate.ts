import { translateFiles } from '../../gateway/kubernetes/translate-files.ts';
import { isGatewayVariable } from '../../gateway/sdk/known-variables.ts';
import { offlinePlugins } from '../../gateway/server/offline.ts';
import { toRulesDocument } from '../../src/declarative/dump.ts';
import { filesIn } from '../../src/declarative/rule-paths.ts';
import { GwError } from '../../src/errors.ts';
import { MASK } from '../../src/resources/secrets.ts';
import { formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import { printData } from '../output/data.ts';
import { printNote, printWarning } from '../output/messages.ts';
import { inFileOrder } from '../rule-files/notes.ts';
import { type TranslationFlags, translatorOptions } from './options.ts';

export interface TranslateFlags extends TranslationFlags {
  readonly file: readonly string[];
  readonly namespace: string;
  readonly config?: string;
  readonly plugin?: readonly string[];
  readonly showSecrets?: boolean;
  readonly output: 'yaml' | 'json';
}

export async function translate(flags: TranslateFlags): Promise<void> {
  const gateway = { config: flags.config, pluginFiles: flags.plugin };
  const { rules, errors, warnings, sources } = await translateFiles(
    filesIn(flags.file),
    flags.namespace,
    translatorOptions(flags),
    gateway,
  );
  for (const note of inFileOrder(warnings)) printWarning(formatNote(note));
  for (const note of inFileOrder(errors)) printNote(formatNote(note));
  // Part of the rules, piped to `gw apply`, could serve a path without what guards it.
  if (errors.length > 0)
    throw new GwError('BAD_FILE', `Found ${counted(errors.length, 'error')}. No rules were printed.`);
  // Otherwise --prune would take the wrong folder for "delete everything".
  if (sources === 0)
    throw new GwError('BAD_FILE', 'There is nothing to translate.', {
      fix: 'Give files with an Ingress, an ApisixRoute or another kind of apisix.apache.org.',
    });

  const masks = process.stdout.isTTY && !flags.showSecrets;
  const maskWith = masks ? await offlinePlugins(gateway) : undefined;
  const document = toRulesDocument(rules, { isGatewayVariable, maskWith, keepsPrivateKeys: !masks });
  await printData(flags.output, document);
  if (masks && JSON.stringify(document).includes(MASK))
    printNote('Secrets are masked on a terminal. A pipe or a file gets them, and so does --show-secrets.');
}
