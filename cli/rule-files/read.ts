// Rule files for a command, and what is said about places in them.
import { isGatewayVariable } from '../../gateway/pipeline/variables.ts';
import type { AdminClient } from '../../src/client/admin-client.ts';
import { filesIn } from '../../src/declarative/rule-paths.ts';
import { type IdSource, NO_SECTIONS, type RuleInFile, RuleReader } from '../../src/declarative/rule-reader.ts';
import { overtakingRoutes } from '../../src/declarative/ties.ts';
import { commandExpander } from '../../src/declarative/variables.ts';
import { GwError } from '../../src/errors.ts';
import { EditsRefused, type RuleProblem } from '../../src/insight/apply.ts';
import { keyOf } from '../../src/resources/keys.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import { printNote, printWarning } from '../output/messages.ts';

const MOST_WARNINGS = 20;

export function readRules(paths: readonly string[], idSource: IdSource = 'content'): RuleReader {
  const reader = new RuleReader(commandExpander(process.env, isGatewayVariable), idSource);
  const files = filesIn(paths);
  for (const file of files) reader.read(file);
  // Otherwise --prune would take the wrong folder for "delete everything".
  if (!reader.hasSections && reader.errors.length === 0)
    reader.errors.push({ file: files[0] as string, line: 1, column: 1, message: NO_SECTIONS });
  for (const [route, overtaken] of idSource === 'content' ? overtakingRoutes(reader.rules) : []) {
    const advice = 'Give one of them a higher `priority`.';
    reader.warnings.push(
      route.noteAt(
        [],
        `applied together, route ${route.id} is tried before route ${overtaken.id} above it, by its id. ${advice}`,
      ),
    );
  }
  return reader;
}

/** Prints the files' warnings, and stops at their errors. */
export async function rulesFor(client: AdminClient, paths: readonly string[]): Promise<RuleInFile[]> {
  // A gateway that follows a file has named its objects as APISIX does.
  const followsFile = (await client.status()).details?.store.type === 'file';
  const reader = readRules(paths, followsFile ? 'position' : 'content');
  printWarnings(reader.warnings.map(formatNote));
  if (reader.errors.length > 0) throw refusal(inFileOrder(reader.errors).map(formatNote));
  return reader.rules;
}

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
    throw refusal([...inFiles, ...notes.filter((note) => typeof note === 'string')]);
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

function refusal(lines: readonly string[]): GwError {
  for (const line of lines) printNote(line);
  return new GwError('BAD_FILE', `Found ${counted(lines.length, 'error')}. Nothing was changed.`);
}
