// Parses a rules file. YAML cannot be parsed in slices, so a large file is parsed in a thread while rules are serving.
import { hasEndMark, RuleReader } from '../../src/declarative/rule-reader.ts';
import { servingExpander } from '../../src/declarative/variables.ts';
import type { Path } from '../../src/json.ts';
import type { Rule } from '../../src/resources/keys.ts';
import type { FileNote } from '../../src/text/file.ts';
import type { Task } from '../base/threads/task.ts';
import type { Thread } from '../base/threads/thread.ts';
import { runInSlices, type Work } from '../base/time-slices.ts';

const TIME_LIMIT_MS = 600_000;

interface Findings {
  /** The first one. */
  readonly error: FileNote | undefined;
  readonly warnings: readonly FileNote[];
  readonly hasEndMark: boolean;
  /** The first `${NAME}`, which only `gw apply` fills in. */
  readonly placeholder: string | undefined;
}

/** A field of the rule at `index`, and what to say about it. */
type Remark = [index: number, field: Path, message: string];

export interface Reading extends Findings {
  readonly rules: readonly Rule[];
  noteAt(...remark: Remark): FileNote | Promise<FileNote>;
}

export function readHere(path: string): Reading {
  const reader = new RuleReader(servingExpander(process.env), 'position');
  const text = reader.read(path);
  const { rules, errors, warnings } = reader;
  return {
    rules,
    error: errors[0],
    warnings,
    hasEndMark: hasEndMark(text),
    placeholder: /^(?!\s*#).*?(?<!\\)\$\{([A-Z_][A-Z\d_]*)\}/m.exec(text)?.[1],
    noteAt: (index, field, message) => rules[index]?.noteAt(field, message) as FileNote,
  };
}

/** In the thread, which is started for one file. */
let lastReading: Reading | undefined;

/** The rules come back as lines of JSON. */
export const readTask: Task<string, Findings & { bytes: Buffer }> = {
  name: 'reading the rules file',
  run(path) {
    lastReading = readHere(path);
    const { rules, noteAt: _, ...findings } = lastReading;
    const lines = rules.map(({ kind, id, value }) => `${JSON.stringify({ kind, id, value })}\n`);
    return { ...findings, bytes: Buffer.from(lines.join('')) };
  },
};

export const noteTask: Task<Remark, unknown> = {
  name: 'finding a line of the rules file',
  run: (remark) => lastReading?.noteAt(...remark),
};

/** `thread` must last as long as the reading is used. */
export async function readIn(thread: Thread, path: string): Promise<Reading> {
  const run = async <Input, Output>({ name }: Task<Input, Output>, input: Input): Promise<Output> =>
    (await thread.run({ name }, { input, timeLimitMs: TIME_LIMIT_MS }, new ArrayBuffer(0))) as Output;
  const { bytes, ...findings } = await run(readTask, path);
  return {
    ...findings,
    rules: await runInSlices(parseLines(bytes)),
    noteAt: async (...remark) => (await run(noteTask, remark)) as FileNote,
  };
}

function* parseLines(bytes: Buffer): Work<Rule[]> {
  const rules: Rule[] = [];
  for (let from = 0; from < bytes.length; ) {
    const to = bytes.indexOf('\n', from);
    rules.push(JSON.parse(bytes.toString('utf8', from, to)));
    from = to + 1;
    yield;
  }
  return rules;
}
