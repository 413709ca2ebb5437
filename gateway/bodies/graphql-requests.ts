// Finds each GraphQL operation that a server might run for a request.
import { fromBytes } from '../http/bytes.ts';
import { formValues, partValues, type SentValue } from './form-values.ts';
import { type GraphqlDocument, type Operation, parseDocument } from './graphql-document.ts';
import { isList, isMap, itemsOf, membersOf } from './large-json.ts';
import type { ReadingSet } from './readings.ts';
import { isSpellingOf, type Json, refuseRepeats, SentBody } from './sent-body.ts';
import { ValidationFailure } from './validation-failure.ts';

/** The parameters of one call. Each may have been sent more than once. */
interface Call {
  readonly queries: readonly string[];
  readonly names: readonly string[];
}

export interface RequestLine {
  readonly method: string;
  readonly query: string;
}

const SEVERAL = 'it has several GraphQL operations';
const NO_CALL: Call = { queries: [], names: [] };

const textsOf = (values: Iterable<SentValue>): string[] => [
  ...new Set(Array.from(values, ([value]) => fromBytes(value))),
];
const callIn = (valuesOf: (name: string) => Iterable<SentValue>): Call => ({
  queries: textsOf(valuesOf('query')),
  names: textsOf(valuesOf('operationName')),
});

export function readGraphql(body: SentBody, { method, query }: RequestLine, set: ReadingSet<Operation>): void {
  const inUrl = callIn((name) => formValues(query, name));
  const inBody = body.bytes.length > 0 ? callsIn(body) : [];
  // Some servers take each parameter from the URL or from the body, wherever they find it.
  const readUrl = (): void => {
    const names = [...namesOf(inUrl), ...inBody.flatMap((call) => call.names)];
    // The first `query` counts, and the others are kept from the upstream.
    const first = [...formValues(query, 'query')].filter(([, oddity], at) => at === 0 || oddity !== undefined);
    const likely = textsOf(first);
    for (const text of inUrl.queries) readDocument(parseDocument(text), names, likely.includes(text), set);
  };
  if (method === 'GET') readUrl();
  for (const call of inBody) {
    const names = [...namesOf(call), ...inUrl.names];
    const found = call.queries.filter((text) => readDocument(parseDocument(text), names, true, set));
    // A call without an operation, such as a persisted query, has to meet a rule as it would alone.
    if (found.length === 0 && inBody.length > 1) set.add(undefined, SEVERAL);
  }
  if (method !== 'GET') readUrl();
}

const namesOf = ({ names }: Call): readonly (string | undefined)[] => (names.length > 0 ? names : [undefined]);

/** Gives whether it has an operation. */
function readDocument(
  document: GraphqlDocument | ValidationFailure | undefined,
  names: readonly (string | undefined)[],
  isLikely: boolean,
  set: ReadingSet<Operation>,
): boolean {
  if (document instanceof ValidationFailure) throw document;
  if (!document?.operations.length) return false;
  const { operations, describe } = document;
  const wanted = new Set(names);
  const known = new Set(operations.map(({ name }) => name?.value));
  // A server runs the operation that the request names. Without a name, it should run none of several.
  const isOpen = names.some((name) => name === undefined || !known.has(name));
  const isNamed = ({ name }: (typeof operations)[number]): boolean => name !== undefined && wanted.has(name.value);
  const first = operations.find(({ name }) => name !== undefined && name.value === names[0]) ?? operations[0];
  if (first && isLikely) set.add(describe(first), SEVERAL);
  for (const [at, operation] of operations.entries()) {
    const isChosen = isNamed(operation) || (isOpen && at === 0);
    if (isChosen && isLikely) set.add(describe(operation), SEVERAL);
    else if (isChosen || isOpen) set.addUnlikely(describe(operation), SEVERAL);
  }
  return true;
}

function callsIn(body: SentBody): Call[] {
  body.checkType();
  if (body.isMultipart) {
    const operations = [...partValues(body, 'operations')].map(([text]) =>
      new SentBody(Buffer.from(text, 'latin1'), []).json(),
    );
    return [...operations.flatMap(callsInJson), ...withQuery(callIn((name) => partValues(body, name)))];
  }
  if (body.mayBeForm || body.mayBeJson || body.type.includes('graphql')) body.checkCharset();
  const inForm = withQuery(body.mayBeForm ? callIn((name) => formValues(body.text, name)) : NO_CALL);
  const json = body.mayBeJson ? body.json() : undefined;
  if (json && !(json instanceof ValidationFailure)) return [...inForm, ...callsInJson(json)];

  // APISIX takes a bare document under any type.
  const text = body.bytes.toString();
  const bare = parseDocument(text);
  const isBare = bare !== undefined && !(bare instanceof ValidationFailure);
  if (isBare) return [...inForm, { queries: [text], names: [] }];
  if (json && body.mayHaveName('query') && body.type !== 'application/graphql') throw json;
  if (bare && inForm.length === 0) throw bare;
  return inForm;
}

const withQuery = (call: Call): Call[] => (call.queries.length + call.names.length > 0 ? [call] : []);

function callsInJson(json: Json | ValidationFailure): Call[] {
  if (json instanceof ValidationFailure) throw json;
  refuseRepeats(json, (name) => isSpellingOf('query', name) || isSpellingOf('operationName', name));
  const calls = Array.from(isList(json.value) ? itemsOf(json.value) : [json.value], callInJson);
  // A long list of other things needs only one of them to stand for it.
  return [...new Set(calls)];
}

function callInJson(value: unknown): Call {
  if (!isMap(value)) return NO_CALL;
  const members = [...membersOf(value)];
  const textsAt = (wanted: string): string[] =>
    members
      .filter(([name]) => isSpellingOf(wanted, name))
      .sort(([a], [b]) => Number(b === wanted) - Number(a === wanted))
      // JavaScript makes a string of a list of one.
      .flatMap(([, member]) => (isList(member) ? [...itemsOf(member)] : [member]))
      .filter((member) => {
        if (isMap(member) && [...membersOf(member)].some(([name]) => name === 'definitions'))
          throw new ValidationFailure('its GraphQL is sent as a syntax tree; send it as text');
        return typeof member === 'string';
      }) as string[];
  return withQuery({ queries: textsAt('query'), names: textsAt('operationName') })[0] ?? NO_CALL;
}
