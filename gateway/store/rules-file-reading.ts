// Parses a rules file. YAML cannot be parsed in slices, so a large file is parsed in a thread while rules are serving.

import { hasEndMark, NO_SECTIONS, type RuleInFile, RuleReader } from '../../src/declarative/rule-reader.ts';
import { servingExpander } from '../../src/declarative/variables.ts';
import type { Path } from '../../src/json.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import type { FileNote } from '../../src/text/file.ts';
import { positionAt } from '../../src/text/text-error.ts';
import { expandVariables, unsetVariablesIn } from '../../src/text/variables.ts';
import { reindented } from '../../src/text/yaml-indent.ts';
import type { Task } from '../base/threads/task.ts';
import type { Thread } from '../base/threads/thread.ts';
import { runInSlices, type Work } from '../base/time-slices.ts';

const TIME_LIMIT_MS = 600_000;

export interface RulesFile {
  readonly path: string;
  /** Whether any mistake refuses the whole file. */
  readonly isStrict?: boolean;
}

export type WrittenRule = Omit<RuleInFile, 'noteAt'>;

interface Findings {
  /** With any of these, the file is refused. */
  readonly errors: readonly FileNote[];
  readonly unreadKinds: readonly KindName[];
  readonly warnings: readonly FileNote[];
  readonly hasEndMark: boolean;
  /** Where it has a form that APISIX does not read. */
  readonly beyondApisix: readonly FileNote[];
}

/** A field of the rule at `index`, and what to say about it. */
type Remark = [index: number, field: Path, message: string];

export interface Reading extends Findings {
  readonly rules: readonly WrittenRule[];
  noteAt(...remark: Remark): FileNote | Promise<FileNote>;
}

/** Points at the faulty field of the rule at `index`. `about` leads its message. */
export function noteOf(reading: Reading, index: number, problem: Problem, about: string): FileNote | Promise<FileNote> {
  return reading.noteAt(index, problem.path, `${about}: ${formatProblem(problem)}.`);
}

export function readHere({ path, isStrict }: RulesFile): Reading {
  const tolerance = isStrict ? 'strict' : 'lenient';
  const reader = new RuleReader(servingExpander(process.env), 'position', { tolerance, alternativesTo });
  const text = reader.read(path);
  const { rules, errors, warnings } = reader;
  // Some other file must not pass for one with no rules.
  if (errors.length === 0 && !reader.hasSections && !reader.isComplete && !hasEndMark(text))
    errors.push({ file: path, line: 1, column: 1, message: NO_SECTIONS });
  return {
    rules,
    errors,
    warnings: [...warnings, ...placeholderIn(text, path)],
    unreadKinds: [...reader.unreadKinds],
    hasEndMark: hasEndMark(text),
    beyondApisix: [...reader.beyondApisix, ...unsetInComments(text, path)],
    noteAt: (index, field, message) => rules[index]?.noteAt(field, message) as FileNote,
  };
}

/** APISIX fills in variables before it parses, so they need no quotes in brackets. It is laxer about indents, too. */
function* alternativesTo(text: string): Iterable<string> {
  const filled = text.replace(/\$\{\{.*?\}\}/g, (variable) => {
    try {
      return expandVariables(variable, process.env);
    } catch {
      // The parser reports it, at its place.
      return variable;
    }
  });
  if (filled !== text) yield filled;
  const indented = reindented(filled);
  if (indented !== filled) yield indented;
}

/** APISIX fills in the variables of comments too. */
function unsetInComments(text: string, file: string): FileNote[] {
  return [...text.matchAll(/^[ \t]*#.*\$\{\{.*/gm)]
    .filter(([line]) => unsetVariablesIn(line, process.env).length > 0)
    .slice(0, 1)
    .map(({ index }) => ({ file, ...positionAt(text, index), message: 'an unset variable in a comment' }));
}

/** The first `${NAME}`, which only `gw apply` fills in. */
function placeholderIn(text: string, file: string): FileNote[] {
  const found = /^(?!\s*#).*?(?<!\\)\$\{([A-Z_][A-Z\d_]*)\}/m.exec(text);
  if (!found) return [];
  const message = `this line has \${${found[1]}}, which only gw apply fills in; here, write \${{${found[1]}}}.`;
  return [{ file, ...positionAt(text, found.index), message }];
}

/** In the thread, which is started for one file. */
let lastReading: Reading | undefined;

/** The rules come back as lines of JSON. */
export const readTask: Task<RulesFile, Findings & { bytes: Buffer }> = {
  name: 'reading the rules file',
  run(file) {
    lastReading = readHere(file);
    const { rules, noteAt: _, ...findings } = lastReading;
    const lines = rules.map((rule) => `${JSON.stringify(rule)}\n`);
    return { ...findings, bytes: Buffer.from(lines.join('')) };
  },
};

export const noteTask: Task<Remark, unknown> = {
  name: 'finding a line of the rules file',
  run: (remark) => lastReading?.noteAt(...remark),
};

/** `thread` must last as long as the reading is used. */
export async function readIn(thread: Thread, file: RulesFile): Promise<Reading> {
  const run = async <Input, Output>({ name }: Task<Input, Output>, input: Input): Promise<Output> =>
    (await thread.run({ name }, { input, timeLimitMs: TIME_LIMIT_MS }, new ArrayBuffer(0))) as Output;
  const { bytes, ...findings } = await run(readTask, file);
  return {
    ...findings,
    rules: await runInSlices(parseLines(bytes)),
    noteAt: async (...remark) => (await run(noteTask, remark)) as FileNote,
  };
}

function* parseLines(bytes: Buffer): Work<WrittenRule[]> {
  const rules: WrittenRule[] = [];
  for (let from = 0; from < bytes.length; ) {
    const to = bytes.indexOf('\n', from);
    rules.push(JSON.parse(bytes.toString('utf8', from, to)));
    from = to + 1;
    yield;
  }
  return rules;
}
