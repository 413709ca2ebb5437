// Variables that come from the request body. Whoever reads one calls `loadBody` first.
import { loadGraphqlParser, type Operation } from '../bodies/graphql-document.ts';
import { compileSelector } from '../bodies/post-args.ts';
import { CLIPPED_LENGTH, type Source, wholeKeyOf } from '../bodies/read-source.ts';
import { isCertain, keyOf } from '../bodies/readings.ts';
import type { Value } from '../routing/expression.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { type BodySource, LoadedBody } from './loaded-body.ts';

export interface BodyLimits {
  readonly postArgsBytes: number;
  readonly graphqlBytes: number;
}

export interface BodyVariable {
  /** If the upstream might read another value, the request is refused. */
  readonly read: (context: RequestContext) => Value;
  /** For a template: a value that cannot be read is absent, and only two different ones are refused. */
  readonly readForText: (context: RequestContext) => Value;
  readonly limit: number;
  /** What `read` needs of the body. Nothing if it takes the bytes as they are. */
  readonly sources: readonly BodySource[];
  /** What a condition takes its view of, and the variable's value in one reading of that. */
  readonly source: BodySource;
  readonly valueIn: (reading: Value | Operation) => Value;
}

const loaded = new WeakMap<RequestContext, LoadedBody>();

export const loadedBodyOf = (context: RequestContext): LoadedBody | undefined => loaded.get(context);

export function isBodyLoaded(context: RequestContext, limit: number, sources?: readonly BodySource[]): boolean {
  const body = loaded.get(context);
  if (body === undefined || (body.bytes === undefined && body.limit < limit)) return false;
  return sources === undefined || sources.every((source) => body.isReady(source));
}

export function isBodyOver(context: RequestContext, limit: number): boolean {
  return (loaded.get(context)?.bytes?.length ?? Number.POSITIVE_INFINITY) > limit;
}

/** Also reads `sources` from it, and those that the choice of a route is waiting for. */
export async function loadBody(context: RequestContext, limit: number, sources: readonly BodySource[] = []) {
  if (!isBodyLoaded(context, limit)) loaded.set(context, new LoadedBody(context, limit, await context.readBody(limit)));
  const body = loaded.get(context) as LoadedBody;
  const wanted = [...body.missed.values(), ...sources];
  const isWaitedFor = body.missed.size > 0 || !isBodyLoaded(context, limit, sources);
  body.missed.clear();
  body.doubt = undefined;
  if (isWaitedFor) await body.prepare(wanted);
}

/**
 * Passes on what the router found, unless that rests on the body. A number says to call `loadBody` and match again.
 * It throws Refused if another reading of the body would have led elsewhere. Where no route fits, nothing can be got past.
 */
export function checkedAgainstBody<Route>(context: RequestContext, match: Route | undefined | number) {
  const body = loaded.get(context);
  if (!body || typeof match === 'number') return match;
  if (body.missed.size > 0) return body.limit;
  if (match && body.doubt) throw body.doubt;
  return match;
}

/** For an index of routes. It throws unless the body has one short reading, and leaves refusing to their conditions. */
export function certainReader({ source, valueIn }: BodyVariable): (context: RequestContext) => Value {
  const clipped = withView(source, 'clipped');
  return (context) => {
    const body = loaded.get(context);
    const readings = body?.readings(clipped);
    const value = valueIn(readings?.values[0]);
    const isLong = [value, ...[value].flat()].some((part) => (part?.length ?? 0) >= CLIPPED_LENGTH);
    if (!readings || !isCertain(readings) || isLong) throw new Error('the body has no one short reading');
    return value;
  };
}

/** Has the variables read `bytes` in place of a body that was loaded. Returns what undoes that. */
export function substituteBody(context: RequestContext, bytes: Buffer): () => void {
  const real = loaded.get(context);
  if (!real) return () => {};
  loaded.set(context, new LoadedBody(context, real.limit, bytes, true));
  return () => loaded.set(context, real);
}

export function bodyVariable(name: string, all: boolean, limits: BodyLimits): BodyVariable | undefined {
  const asIs = (reading: Value | Operation): Value => reading as Value;
  if (name === 'request_body') {
    const source = sourceOf('text', '', false, limits.postArgsBytes);
    const read = (context: RequestContext): Value => rawBody(context, source);
    const readForText = (context: RequestContext): Value =>
      !context.response && isBodyOver(context, source.limit) ? undefined : read(context);
    return { source, sources: [], limit: source.limit, valueIn: asIs, read, readForText };
  }
  if (name.startsWith('post_arg_'))
    return variableOf(sourceOf('field', name.slice('post_arg_'.length), all, limits.postArgsBytes), asIs);
  if (name.startsWith('post_arg.')) {
    const selector = name.slice('post_arg.'.length);
    compileSelector(selector);
    return variableOf(sourceOf('selector', selector, all, limits.postArgsBytes), asIs);
  }
  if (!/^graphql_(name|operation|root_fields)$/.test(name)) return undefined;
  loadGraphqlParser();
  return variableOf(
    sourceOf('graphql', '', false, limits.graphqlBytes),
    (reading) => (reading as Operation | undefined)?.[name as keyof Operation],
  );
}

function sourceOf(kind: Source['kind'], name: string, all: boolean, limit: number): BodySource {
  const isCostly = kind === 'selector' && /\.\.|^\.|\?/.test(name);
  const key = wholeKeyOf({ kind, name, all });
  return { kind, name, all, limit, isCostly, key, wholeKey: key };
}

/** GraphQL's values are small, and belong together. */
export function withView(source: BodySource, view: NonNullable<Source['view']>): BodySource {
  return source.kind === 'graphql' ? source : { ...source, view, key: `${JSON.stringify(view)} ${source.key}` };
}

function variableOf(source: BodySource, valueIn: BodyVariable['valueIn']): BodyVariable {
  function read(context: RequestContext): Value {
    const body = loaded.get(context);
    if (!body) return undefined;
    const readings = body.readings(source);
    const [first, ...others] = readings.values.map(valueIn);
    if (readings.unreadable || others.some((other) => keyOf(other) !== keyOf(first))) body.refuse(readings);
    return first;
  }
  function readForText(context: RequestContext): Value {
    const body = loaded.get(context);
    if (!body) return undefined;
    const readings = body.readings(source);
    const [first, ...others] = readings.values.map(valueIn);
    if (first !== undefined && others.some((other) => other !== undefined && keyOf(other) !== keyOf(first)))
      body.refuse(readings);
    return first;
  }
  return { source, sources: [source], limit: source.limit, valueIn, read, readForText };
}

function rawBody(context: RequestContext, source: BodySource): Value {
  const body = loaded.get(context);
  if (body?.bytes && body.bytes.length <= source.limit && body.bytes.length > 0) return body.text;
  if (body && isBodyOver(context, source.limit)) body.refuse(body.readings(source));
  // By the time of the response, a small body that nobody asked for is still there.
  return (context.response && context.keptBody?.toString('latin1')) || undefined;
}
