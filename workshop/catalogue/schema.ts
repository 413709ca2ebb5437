import { type JsonObject, mapStrings, type Path } from '../../src/json.ts';
import { parseKey } from '../../src/resources/keys.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { type Course, type LessonFile, PROBE_KINDS, type Step } from './lesson.ts';
import { MARK, namesIn, STACK_PLACEHOLDERS } from './placeholders.ts';

const FORMAT_VERSION = 1;
const MOST_TIMES = 1000;
const MOST_PER_SECOND = 20;

const text = { type: 'string', minLength: 1 } as const;
const literal = { type: ['string', 'number', 'boolean'] } as const;
const listOf = (items: object, minItems = 0): object => ({ type: 'array', items, minItems });
const mapOf = (values: object): object => ({ type: 'object', additionalProperties: values });
const record = (properties: JsonObject, ...required: string[]): Schema =>
  ({ type: 'object', properties, required, additionalProperties: false }) as Schema;

const requestLine = { type: 'string', pattern: '^[A-Z]+ /[!-~]*$' } as const;
const message = { headers: mapOf({ type: 'string' }), body: { type: 'string' } };
const request = { ...message, times: { type: 'integer', minimum: 1, maximum: MOST_TIMES } };
const liveRequest = record({ send: requestLine, ...message, per_second: { type: 'number', minimum: 0.1 } }, 'send');
const matcher = {
  ...record({
    contains: text,
    matches: text,
    one_of: listOf(literal, 1),
    not: literal,
    present: { type: 'boolean' },
    at_least: { type: 'number' },
    at_most: { type: 'number' },
    type: { enum: ['string', 'number', 'boolean', 'array', 'object'] },
  }),
  type: [...literal.type, 'object'],
  minProperties: 1,
};
const step = record(
  {
    goal: text,
    send: requestLine,
    explain: requestLine,
    admin: requestLine,
    gw: text,
    logs: text,
    traces: text,
    metrics: { type: 'string', pattern: '^[a-z_]+$' },
    ...request,
    client: { type: 'string', format: 'ipv4' },
    expect: { ...mapOf(matcher), minProperties: 1 },
    live: { type: 'boolean' },
    hidden: { type: 'boolean' },
    in_words: text,
    keep: mapOf(text),
    cause: { ...mapOf(text), type: ['string', 'object'] },
  },
  'expect',
);

const lessonSchema = record(
  {
    title: text,
    explanation: text,
    task: text,
    hints: listOf(text, 1),
    afterword: text,
    solution: record({ first: text, gw: text, curl: text }, 'gw', 'curl'),
    setup: record({
      rules: mapOf({ type: 'object' }),
      changes: listOf(mapOf({ type: ['object', 'null'] })),
      files: mapOf({ type: ['string', 'null'] }),
      traffic: listOf(record({ send: requestLine, ...request }, 'send')),
      live_traffic: listOf(liveRequest, 1),
    }),
    check: listOf(step, 1),
    symptoms_only: { type: 'boolean' },
    spoilers: listOf(text),
    wrong_answers: listOf(record({ name: text, run: text, reason: text }, 'name', 'run', 'reason')),
  },
  'title',
  'explanation',
  'task',
  'hints',
  'solution',
  'check',
);
const courseSchema = record(
  { version: { type: 'integer' }, title: text, summary: text },
  'version',
  'title',
  'summary',
);

export function asCourse(value: unknown): Pick<Course, 'title' | 'summary'> {
  const { version, title, summary } = validate<Course & { version: number }>(courseSchema, value);
  if (version !== FORMAT_VERSION) throw invalid(['version'], `is ${version}, and this gw reads ${FORMAT_VERSION}`);
  return { title, summary };
}

export function asLesson(value: unknown): LessonFile {
  const lesson = validate<LessonFile>(lessonSchema, value);
  const { check, setup = {}, ...words } = lesson;
  checkPlaceholders({ ...words, setup }, [], STACK_PLACEHOLDERS);
  const known = [...STACK_PLACEHOLDERS, MARK];
  for (const [index, each] of check.entries()) {
    checkStep(each, ['check', index]);
    checkPlaceholders(each, ['check', index], known);
    known.push(...Object.keys(each.keep ?? {}));
  }
  if (check[0]?.goal === undefined) throw invalid(['check', 0], 'needs a `goal`');
  checkKeys(setup.rules ?? {}, ['setup', 'rules']);
  for (const [index, change] of (setup.changes ?? []).entries()) checkKeys(change, ['setup', 'changes', index]);
  for (const name of Object.keys(setup.files ?? {})) {
    if (!/^\w[\w.-]*$/.test(name)) throw invalid(['setup', 'files', name], "must be a file's name, with no folder");
  }
  const rate = (setup.live_traffic ?? []).reduce((sum, { per_second = 1 }) => sum + per_second, 0);
  if (rate > MOST_PER_SECOND)
    throw invalid(['setup', 'live_traffic'], `adds up to ${rate} requests a second; the most is ${MOST_PER_SECOND}`);
  return lesson;
}

function checkStep(each: Step, path: Path): void {
  if (PROBE_KINDS.filter((kind) => kind in each).length !== 1)
    throw invalid(path, `needs exactly one of ${PROBE_KINDS.join(', ')}`);
  if (each.live && !each.send) throw invalid([...path, 'live'], 'goes only with `send`');
  for (const [name, wanted] of Object.entries(each.expect)) {
    const pattern = typeof wanted === 'object' && wanted.matches;
    if (pattern) inField([...path, 'expect', name], () => new RegExp(pattern));
  }
}

function checkKeys(objects: object, path: Path): void {
  const wrong = Object.keys(objects).find((key) => !parseKey(key));
  if (wrong !== undefined) throw invalid([...path, wrong], 'is not the key of an object, such as routes/1');
}

function checkPlaceholders(value: unknown, path: Path, known: readonly string[]): void {
  mapStrings(
    value,
    (written, at) => {
      const name = namesIn(written).find((each) => !known.includes(each));
      if (name) throw invalid(at, `has {{${name}}}, which is not a known placeholder${didYouMean(name, known)}`);
    },
    path,
  );
}
