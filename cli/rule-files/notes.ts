// Errors and warnings, each at its place in the rule files.
import type { RuleInFile } from '../../src/declarative/rule-reader.ts';
import { GwError } from '../../src/errors.ts';
import { EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { keyOf } from '../../src/resources/keys.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import { printNote, printWarning } from '../output/messages.ts';

const MOST_WARNINGS = 20;

/** Each at its place in the files. One about an object that they lack has none. */
export function placed(problems: readonly RuleProblem[], rules: readonly RuleInFile[]): (FileNote | string)[] {
  const byKey = new Map(rules.map((rule) => [keyOf(rule), rule]));
  return problems.map(
    (problem) => byKey.get(keyOf(problem))?.noteAt(problem.path, `${problem.message}.`) ?? `${problem.message}.`,
  );
}

export function asLine(note: FileNote | string): string {
  return typeof note === 'string' ? note : formatNote(note);
}

/** Runs `work`, and prints each problem that the gateway finds at its place in the files. */
export async function blamingFiles<T>(rules: readonly RuleInFile[], work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof EditsRefused)) throw error;
    const notes = placed(error.problems, rules);
    const inFiles = inFileOrder(notes.filter((note) => typeof note !== 'string')).map(formatNote);
    throw printAndRefuse([...inFiles, ...notes.filter((note) => typeof note === 'string')]);
  }
}

export function inFileOrder(notes: readonly FileNote[]): FileNote[] {
  return notes.toSorted((a, b) =>
    a.file === b.file ? a.line - b.line || a.column - b.column : a.file < b.file ? -1 : 1,
  );
}

export function printWarnings(lines: readonly string[]): void {
  for (const line of lines.slice(0, MOST_WARNINGS)) printWarning(line);
  if (lines.length > MOST_WARNINGS)
    printWarning(`there are ${counted(lines.length - MOST_WARNINGS, 'more warning')}; \`gw validate\` lists all.`);
}

export function printAndRefuse(lines: readonly string[]): GwError {
  for (const line of lines) printNote(line);
  return new GwError('BAD_FILE', `Found ${counted(lines.length, 'error')}. Nothing was changed.`);
}
