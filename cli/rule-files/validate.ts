import { checkOffline, offlineFileSchema } from '../../gateway/server/offline.ts';
import { checkAsServed, type FileReport } from '../../gateway/server/offline-rules-file.ts';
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
  readonly rules?: string;
  readonly strictRules?: boolean;
  readonly config?: string;
  readonly plugin?: readonly string[];
  readonly schema?: boolean;
  readonly output: Format;
}

export async function validateFiles({
  file,
  partial = false,
  rules: served,
  strictRules,
  config,
  plugin,
  schema,
  output,
}: ValidateFlags): Promise<void> {
  const gateway = { config, pluginFiles: plugin };
  if (schema) return printData('json', await offlineFileSchema(gateway));
  if (!file) {
    const report = await checkAsServed({ ...gateway, rules: served, strictRules });
    if (!report) throw new GwError('USAGE', 'There is nothing to check.', { fix: 'Add -f FILE, or --rules FILE.' });
    await print(report, output);
    if (output === 'table' && report.errors.length > 0)
      printNote(
        report.starts
          ? 'gw serve would start, and the requests of the faulty objects would get 503.'
          : 'gw serve would refuse the whole file.',
      );
    return;
  }

  const reader = readRules(file);
  const { rules } = reader;
  const verdict = await checkOffline(rules, gateway, partial || !reader.isComplete);
  // A value that could not be read is wrong for that reason alone.
  const unreadable = new Set(reader.errors.map((note) => `${note.file}:${note.line}`));
  const isNews = (note: FileNote | string): note is FileNote =>
    typeof note !== 'string' && !unreadable.has(`${note.file}:${note.line}`);
  const errors = [...reader.errors, ...placed(verdict.problems, rules).filter(isNews)];
  const warnings = [...reader.warnings, ...placed(verdict.warnings, rules).filter(isNews)];
  await print({ objects: rules.length, errors, warnings }, output);
  if (output === 'table' && verdict.problems.some(({ path }) => String(path.at(-1)).endsWith('_id')))
    printNote('If the gateway has objects that these files refer to, add --partial.');
}

async function print(report: FileReport, output: Format): Promise<void> {
  const [errors, warnings] = [inFileOrder(report.errors), inFileOrder(report.warnings)];
  if (errors.length > 0) process.exitCode = Exit.failure;
  if (output !== 'table') return printData(output, { valid: errors.length === 0, ...report, errors, warnings });
  for (const note of inFileOrder([
    ...errors,
    ...warnings.map((each) => ({ ...each, message: `warning: ${each.message}` })),
  ]))
    printNote(formatNote(note));
  const alsoWarnings = warnings.length > 0 ? `, and ${counted(warnings.length, 'warning')}` : '';
  printNote(
    `${errors.length === 0 ? 'No errors' : counted(errors.length, 'error')} in ${counted(report.objects, 'object')}${alsoWarnings}.`,
  );
}
