// Lua handlers as a plugin's phases.
import { describeError } from '../../src/errors.ts';
import { describeKey } from '../../src/resources/keys.ts';
import { invalid } from '../../src/schema/problems.ts';
import { toBytes } from '../http/bytes.ts';
import { loadedBodyOf } from '../pipeline/body-variables.ts';
import type { Condition } from '../routing/expression.ts';
import type { BodyFilter, LuaPhase, Outcome, Phases } from '../sdk/plugin.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { LuaEngine } from './engine.ts';
import { standInFor } from './engine.ts';
import { Handler } from './handler.ts';
import { fromJson, type LuaValue } from './values.ts';
import type { Entry } from './vm.ts';

export type Runnable = Pick<Handler, 'requestOf' | 'run'>;

function refuseToRun(): never {
  throw new Error("a viewer's code is not run");
}
const ONLY_PARSED: Runnable = { requestOf: refuseToRun, run: refuseToRun };

export function phasesOf(handler: Runnable, phases: readonly string[]): Phases {
  const when = <T>(phase: LuaPhase, make: (phase: LuaPhase) => T): T | undefined =>
    phases.includes(phase) ? make(phase) : undefined;
  const answering = (phase: LuaPhase) => (context: RequestContext) => answer(handler, context, phase, phase);
  return {
    rewrite: when('rewrite', answering),
    access: when('access', answering),
    beforeProxy: when('before_proxy', answering),
    headerFilter: when('header_filter', answering) as Phases['headerFilter'],
    bodyFilter: when('body_filter', () => (context: RequestContext) => bodyFilter(handler, context)),
    log: when('log', answering),
  };
}

export function answer(
  handler: Runnable,
  context: RequestContext,
  phase: LuaPhase,
  selector: string,
): Outcome | Promise<Outcome> {
  const request = handler.requestOf(context);
  function fail(error: unknown): never {
    // What it wrote must not become the answer of whatever runs for the error.
    request.takeReply();
    // A variable that refuses the body can only tell Lua so with an error.
    throw (!context.response && loadedBodyOf(context)?.doubt) || error;
  }
  try {
    const result = handler.run(request, phase, selector);
    return result instanceof Promise ? result.then(() => request.takeReply(), fail) : request.takeReply();
  } catch (error) {
    return fail(error);
  }
}

/** As in nginx, the handler sees each chunk, and then an empty one that is marked as the last. */
function bodyFilter(handler: Runnable, context: RequestContext): BodyFilter {
  function filter(chunk: string, isLast: boolean): [Buffer, boolean] {
    if (context.ended) return [Buffer.alloc(0), true];
    const request = handler.requestOf(context);
    [request.chunk, request.isLastChunk] = [chunk, isLast];
    void handler.run(request, 'body_filter', 'body_filter');
    return [Buffer.from(request.chunk, 'latin1'), request.isLastChunk];
  }
  return async function* (chunks) {
    for await (const chunk of chunks) {
      const [output, isLast] = filter(chunk.toString('latin1'), false);
      yield output;
      if (isLast) return;
    }
    yield filter('', true)[0];
  };
}

/** Each source is a chunk that returns a function. They come from the Admin API, so they run in the sandbox. */
export function compileFunctions(engine: LuaEngine, phase: LuaPhase, sources: readonly string[], conf: object): Phases {
  const { parser } = engine;
  try {
    if (!parser)
      return phasesOf(new Handler(engine, 'compile_functions', sources.map(toBytes), fromJson(conf)), [phase]);
    for (const [index, source] of sources.entries()) parser.check(`functions[${index}]`, toBytes(source));
    return phasesOf(ONLY_PARSED, [phase]);
  } catch (error) {
    throw blame(error);
  }
}

/** A rule's one chunk, in the field at `path`. A viewer's is only parsed. */
export function compileChunk(
  engine: LuaEngine,
  entry: Entry,
  path: readonly string[],
  source: string,
  ...args: LuaValue[]
): Runnable {
  try {
    if (!engine.parser) return new Handler(engine, entry, toBytes(source), ...args);
    engine.parser.check(String(path.at(-1)), toBytes(source));
    return ONLY_PARSED;
  } catch (error) {
    throw blame(error, path);
  }
}

export function compileFilter(engine: LuaEngine, source: string, owner: string): Condition<RequestContext> {
  const handlers = new WeakMap<LuaEngine, Handler>();
  const handlerIn = (place: LuaEngine): Handler => {
    const handler = handlers.get(place) ?? new Handler(place, 'compile_filter', toBytes(source));
    handlers.set(place, handler);
    return handler;
  };
  let own: Runnable = ONLY_PARSED;
  try {
    if (engine.parser) engine.parser.check('filter_func', `return ${toBytes(source)}`);
    else own = handlerIn(engine);
  } catch (error) {
    throw blame(error, ['filter_func']);
  }
  return (context) => {
    const standIn = standInFor(context);
    if (standIn && !engine.mayRunFilter(owner, source)) {
      standIn.onUnrun(`the filter_func of ${describeKey(owner)} was taken to hold: a viewer's code is not run`);
      return true;
    }
    try {
      const handler = standIn ? handlerIn(standIn.engine) : own;
      return (handler.run(handler.requestOf(context), 'filter') as LuaValue[])[0] === true;
    } catch (cause) {
      // No route has matched, so the log would not say whose it is.
      throw new Error(`${owner}: ${describeError(cause)}`, { cause });
    }
  };
}

/** A chunk is named after its field, and Lua starts each error with the chunk's name and the line. */
function blame(error: unknown, field: readonly string[] = ['functions']): Error {
  const message = describeError(error);
  const [, index, line, cause] =
    /^(?:functions\[(\d+)\]|filter_func|pre_function|script):(\d+): (.*)/s.exec(message) ?? [];
  if (cause === undefined) return invalid(field, `cannot be used: ${message}`);
  const path = index === undefined ? field : [...field, Number(index)];
  return invalid(path, line === '0' ? cause : `has a Lua error on line ${line}: ${cause}`);
}
