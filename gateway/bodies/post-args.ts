// The readings of `post_arg_NAME` and `post_arg.JSONPATH`.
import { createRequire } from 'node:module';
import type { JSONPathQuery, JSONValue } from 'json-p3';
import { toBytes } from '../http/bytes.ts';
import type { Value } from '../routing/expression.ts';
import { parseFields } from './fields.ts';
import { formValues, partValues, type SentValue, ValueList } from './form-values.ts';
import { EVERY, follow, type Step, stepsOf } from './json-steps.ts';
import { viewOf } from './json-view.ts';
import { chunksOf, isList, isMap, itemsOf } from './large-json.ts';
import { FORM, MULTIPART } from './media-type.ts';
import type { ReadingSet } from './readings.ts';
import { isSpellingOf, refuseRepeats, type SentBody } from './sent-body.ts';
import { ValidationFailure } from './validation-failure.ts';

interface Selector {
  readonly query: JSONPathQuery;
  /** If it is nothing but names. */
  readonly path: readonly string[] | undefined;
  readonly steps: readonly Step[] | undefined;
  mayRead(name: string): boolean;
}

const MAX_SELECTORS = 1024;
const REPEATED = 'a field is given more than once';
const OTHER_CASE = 'its JSON has a name in another case, which some servers ignore';
const OTHER_TYPE = 'its Content-Type does not say what it holds';
const NOT_A_FORM = 'its Content-Type does not say URL-encoded form; send the field in one';
// Few gateways route on JSON, so the library loads with the first rule that does.
const require = createRequire(import.meta.url);
const selectors = new Map<string, Selector>();

/** It throws for a mistake in the JSONPath. */
export function compileSelector(text: string): Selector {
  const known = selectors.get(text);
  if (known) return known;
  const { compile } = require('json-p3') as typeof import('json-p3');
  const words = text.split(/[^\w-]+/);
  const isOpen = /\.\*|\.\.|^[*.]|['"\x80-\uffff]/.test(text);
  const selector: Selector = {
    // JSONPath wants names such as `user-id` in brackets.
    query: compile(`$.${text}`.replace(/(?<!\.)\.(\w*-[\w-]*)/g, "['$1']")),
    path: /^[\w-]+(\.[\w-]+)*$/.test(text) ? words : undefined,
    steps: stepsOf(text),
    mayRead: (name) => isOpen || words.some((word) => isSpellingOf(word, name)),
  };
  if (selectors.size >= MAX_SELECTORS) selectors.clear();
  selectors.set(text, selector);
  return selector;
}

/** With `all`, one reading has every value of a field that is repeated. */
export function readFormField(body: SentBody, name: string, all: boolean, set: ReadingSet<Value>): void {
  readField(body, toBytes(name), { all, isNested: false, isDeclared: body.type === FORM }, set);
}

export function readSelector(body: SentBody, text: string, all: boolean, set: ReadingSet<Value>): void {
  const selector = compileSelector(text);
  const { path, steps, query } = selector;
  const isDeclared = body.type === FORM || body.type === MULTIPART;
  if (path && !body.isJson) readField(body, text, { all, isNested: path.length > 1, isDeclared }, set);
  else if (isDeclared) readAllFields(body, query, set);
  else if (!body.isJson || body.bytes.length === 0) set.add(select(query, {}));
  if (body.bytes.length === 0 || !body.mayBeJson) return;

  const json = body.json();
  if (
    json instanceof ValidationFailure &&
    !body.isJson &&
    /^\w/.test(text) &&
    !body.mayHaveName(text.replace(/\W.*/s, ''))
  )
    return;
  body.checkCharset();
  if (json instanceof ValidationFailure) throw json;
  if (!steps) readQuery(json.value, query, set);
  else if (steps.includes(EVERY)) readMany(json.value, steps, set);
  else readOne(json.value, steps, set);
  refuseRepeats(json, selector.mayRead);
}

function readField(
  body: SentBody,
  name: string,
  { all, isNested, isDeclared }: { all: boolean; isNested: boolean; isDeclared: boolean },
  set: ReadingSet<Value>,
): void {
  let sent: Iterable<SentValue> = [];
  if (body.bytes.length > 0 && (body.isMultipart || body.mayBeForm)) {
    body.checkCharset();
    sent = body.isMultipart ? partValues(body, name, isNested) : formValues(body.text, name, isNested);
  }
  const [plain, every] = [new ValueList(), new ValueList()];
  let cause: string | undefined;
  const undeclared = body.isMultipart ? NOT_A_FORM : OTHER_TYPE;
  for (const [value, oddity = isDeclared ? undefined : undeclared] of sent) {
    if (oddity === undefined) plain.add(value);
    every.add(value);
    cause ??= oddity;
  }
  set.add(all ? plain.values : plain.values[0]);
  for (const value of all ? [every.values] : every.values) set.add(value, cause ?? REPEATED);
}

/** For a JSONPath that is more than names. */
function readAllFields(body: SentBody, query: JSONPathQuery, set: ReadingSet<Value>): void {
  body.checkCharset();
  const fields =
    body.type === FORM || body.bytes.length === 0
      ? [...parseFields(body.text)]
      : [...body.parts()].map(
          ([name, parts]) => [name, parts.flatMap(({ isFile, bytes }) => (isFile ? [] : String(bytes)))] as const,
        );
  const present = fields.filter(([, values]) => values.length > 0);
  for (const at of [0, -1])
    set.add(select(query, Object.fromEntries(present.map(([name, values]) => [name, values.at(at)]))), REPEATED);
}

function readOne(root: unknown, steps: readonly Step[], set: ReadingSet<Value>): void {
  let exact: unknown;
  const others: unknown[] = [];
  follow(root, steps, (value, isExact) => {
    if (isExact) exact = value;
    else others.push(value);
  });
  set.add(asValue(exact), OTHER_TYPE);
  for (const value of others) set.add(asValue(value), OTHER_CASE);
  // A server runs each call in a batch of JSON-RPC or GraphQL as if it had come alone.
  for (const chunk of isList(root) ? chunksOf(root) : [])
    for (const call of chunk.filter(isCall)) follow(call, steps, (value) => set.add(asValue(value), 'it is a batch'));
}

function readMany(root: unknown, steps: readonly Step[], set: ReadingSet<Value>): void {
  const [exact, inAnyCase] = [new ValueList(), new ValueList()];
  follow(root, steps, (value, isExact) => {
    if (typeof value === 'object') return;
    const text = toBytes(String(value));
    if (isExact) exact.add(text);
    inAnyCase.add(text);
  });
  set.add(exact.values, OTHER_TYPE);
  set.add(inAnyCase.values, OTHER_CASE);
}

function isCall(item: unknown): boolean {
  if (!isMap(item)) return false;
  for (const chunk of chunksOf(item)) for (const name in chunk) if (/^(jsonrpc|method|query)$/i.test(name)) return true;
  return false;
}

function readQuery(root: unknown, query: JSONPathQuery, set: ReadingSet<Value>): void {
  let hasOtherSpelling = false;
  const inAnyCase = select(
    query,
    viewOf(root, () => {
      hasOtherSpelling = true;
    }),
  );
  if (hasOtherSpelling) set.add(select(query, viewOf(root)), OTHER_TYPE);
  set.add(inAnyCase, hasOtherSpelling ? OTHER_CASE : OTHER_TYPE);
}

function select(query: JSONPathQuery, root: unknown): Value {
  const values = (function* () {
    for (const { value } of query.lazyQuery(root as JSONValue)) yield value;
  })();
  return query.singularQuery() ? asValue([...values][0]) : textsOf(values);
}

function asValue(value: unknown): Value {
  if (isList(value)) return textsOf(itemsOf(value));
  return typeof value === 'object' || value === undefined ? undefined : toBytes(String(value));
}

function textsOf(values: Iterable<unknown>): string[] {
  const list = new ValueList();
  for (const value of values) if (typeof value !== 'object') list.add(toBytes(String(value)));
  return list.values;
}
