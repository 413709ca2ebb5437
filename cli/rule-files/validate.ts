import { checkOffline, offlineFileSchema } from '../../gateway/server/offline.ts';
import { GwError } from '../../src/errors.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import { Exit } from '../exit-codes.ts';
import type { Format } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';
import { inFileOrder, placed } from './notes.ts';
import { readRules } from './read.ts';

export interface ValidateFlags {
  readonly file?: readonly string[];
  readonly partial?: boolean;
  readonly config?: string;
  readonly plugin?: readonly string[];
  readonly schema?: boolean;
  readonly output: Format;
}

export async function validateFiles({
  file,
  partial = false,
  config,
  plugin,
  schema,
  output,
}: ValidateFlags): Promise<void> {
  const gateway = { config, pluginFiles: plugin };
  if (schema) return printData('json', await offlineFileSchema(gateway));
  if (!file) throw new GwError('USAGE', 'There is nothing to check.', { fix: 'Add -f FILE.' });

  const reader = readRules(file);
  const { rules } = reader;
  const verdict = await checkOffline(rules, gateway, partial || !reader.isComplete);
  // A value that could not be read is wrong for that reason alone.
  const unreadable = new Set(reader.errors.map((note) => `${note.file}:${note.line}`));
  const isNews = (note: FileNote | string): note is FileNote =>
    typeof note !== 'string' && !unreadable.has(`${note.file}:${note.line}`);
  const errors = inFileOrder([...reader.errors, ...placed(verdict.problems, rules).filter(isNews)]);
  const warnings = inFileOrder([...reader.warnings, ...placed(verdict.warnings, rules).filter(isNews)]);

  if (errors.length > 0) process.exitCode = Exit.failure;
  if (output !== 'table')
    return printData(output, { valid: errors.length === 0, objects: rules.length, errors, warnings });
  for (const note of inFileOrder([
    ...errors,
    ...warnings.map((each) => ({ ...each, message: `warning: ${each.message}` })),
  ]))
    printNote(formatNote(note));
  const alsoWarnings = warnings.length > 0 ? `, and ${counted(warnings.length, 'warning')}` : '';
  printNote(
    `${errors.length === 0 ? 'No errors' : counted(errors.length, 'error')} in ${counted(rules.length, 'object')}${alsoWarnings}.`,
  );
  if (verdict.problems.some(({ path }) => String(path.at(-1)).endsWith('_id')))
    printNote('If the gateway has objects that these files refer to, add --partial.');
}
