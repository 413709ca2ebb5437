// What a recording does not hold: the values that the tap masked, and bodies.
import type { ExplainedPlugin } from '../../../src/insight/explanation.ts';
import type { TappedRequest } from '../../../src/insight/tap.ts';
import { canonicalJson, isObject, mapStrings, valueAt } from '../../../src/json.ts';
import { type ResourceRef, splitId } from '../../../src/resources/keys.ts';
import { MASK } from '../../../src/resources/secrets.ts';
import { each, type Work } from '../../base/time-slices.ts';
import type { Context } from '../../pipeline/context.ts';
import type { ServedRoute } from '../../pipeline/rule-view.ts';
import type { Rules } from '../../rules/rules.ts';
import { requestVariable } from '../../sdk/variables.ts';

const THE_BODY = 'the body, which is not recorded';
const BODY_VARIABLE = /^(request_body$|post_arg[._]|graphql_|content_length$|http_content_length$)/;

/** The conditions, up to the winning route's, that read what the recording lacks. */
export function blindConditions(
  rules: Rules,
  request: TappedRequest,
  context: Context,
  winner: ServedRoute | undefined,
): string[] {
  const spots: string[] = [];
  // Thousands of routes may share a path, and most of them their variables.
  const lacking = new Map<string, string[]>();
  for (const { route } of rules.routes.candidates(context.host, context.matchedPath)) {
    if (route.methods?.includes(context.method) === false) continue;
    for (const word of wordsOf(route)) {
      if (!lacking.has(word)) lacking.set(word, unrecorded([word], request, context));
      for (const what of lacking.get(word) ?? []) spots.push(`route ${route.id} matches on ${what}`);
    }
    if (route === winner) break;
  }
  return spots;
}

const wordsByRoute = new WeakMap<ServedRoute, readonly string[]>();

/** All that may be a variable in the route's conditions. */
function wordsOf(route: ServedRoute): readonly string[] {
  const { vars, filter_func = '' } = route.value;
  const words = wordsByRoute.get(route) ?? [...(String(filter_func).match(/\w+/g) ?? []), ...variablesIn(vars)];
  wordsByRoute.set(route, words);
  return words;
}

/** The same for the conditions by which plugins pick an upstream. */
export function blindChoices(
  rules: Rules,
  request: TappedRequest,
  context: Context,
  plugins: readonly ExplainedPlugin[],
): string[] {
  return plugins.flatMap(({ name, source, result }) => {
    const holder = rules.catalog.at(source);
    if (!holder || result === 'not reached' || !rules.pluginsIn(holder).get(name)?.upstreams) return [];
    const words = variablesIn(valueAt(holder.value, ['plugins', name]));
    return unrecorded(words, request, context).map((what) => `${name} picks the upstream by ${what}`);
  });
}

/** The first word of each list, which is where a condition has its variable. */
function variablesIn(conditions: unknown): string[] {
  const words: string[] = [];
  mapStrings(conditions, (text, path) => path.at(-1) === 0 && words.push(text));
  return words;
}

function hadBody({ headers }: TappedRequest): boolean {
  return headers.some(([name, value]) => /^(content-(length|type)|transfer-encoding)$/i.test(name) && value !== '0');
}

function unrecorded(variables: readonly string[], request: TappedRequest, context: Context): string[] {
  return [...new Set(variables)].flatMap((name) => {
    if (hadBody(request) && BODY_VARIABLE.test(name)) return THE_BODY;
    return requestVariable(name)?.(context)?.toString().includes(MASK) ? `$${name}, which is masked` : [];
  });
}

/** The consumers whose credentials differ between the two. */
export function* withOtherCredentials(before: Rules, after: Rules): Work<Set<string>> {
  const consumers = new Set<string>();
  for (const { catalog } of [before, after]) {
    for (const kind of ['consumer', 'credential'] as const) {
      yield* each([...catalog.all(kind)], (holder) => {
        if (credentialsOf(before, holder) !== credentialsOf(after, holder))
          consumers.add(splitId(holder.id).scope ?? holder.id);
      });
    }
  }
  return consumers;
}

function credentialsOf({ catalog, environment }: Rules, holder: ResourceRef): string | undefined {
  const stored = catalog.get(holder);
  if (!stored) return undefined;
  const own = Object.entries(isObject(stored.value.plugins) ? stored.value.plugins : {}).filter(
    ([name]) => environment.registry.plugins.get(name)?.credential,
  );
  return canonicalJson(Object.fromEntries(own));
}

/** Calls `onRead` whenever something reads a part of this request that the recording lacks. */
export function watchBlindReads(context: Context, request: TappedRequest, onRead: (what: string) => void): void {
  const noted = <T extends string | undefined>(value: T): T => {
    if (value?.includes(MASK)) onRead('a value that is masked');
    return value;
  };
  const get = context.headers.get.bind(context.headers);
  context.headers.get = (key) => noted(get(key));
  const getAll = context.headers.getAll.bind(context.headers);
  context.headers.getAll = (key) => getAll(key).map(noted);
  const readBody = context.readBody.bind(context);
  context.readBody = (limit) => {
    if (hadBody(request)) onRead(THE_BODY);
    return readBody(limit);
  };
  for (const field of ['requestUri', 'query'] as const) {
    let value = context[field];
    Object.defineProperty(context, field, {
      get: () => noted(value),
      set(changed: string) {
        value = changed;
      },
    });
  }
}
