import { invalid } from '../../src/schema/problems.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { LuaEngine } from './engine.ts';
import type { LuaRequest } from './request.ts';
import { Scope } from './scope.ts';
import type { Session } from './session.ts';
import { type LuaValue, toJson } from './values.ts';
import type { Entry } from './vm.ts';

export function refusedBy(cause: LuaValue): Error {
  return invalid([], `is refused by the plugin: ${toJson(cause)}`);
}

/** Compiled Lua code, with its configuration. It is compiled again if the state that it was in is replaced. */
export class Handler {
  readonly #engine: LuaEngine;
  readonly #recipe: readonly [Entry, ...LuaValue[]];
  #session: Session | undefined;
  #id = 0;

  constructor(engine: LuaEngine, entry: Entry, ...args: LuaValue[]) {
    this.#engine = engine;
    this.#recipe = [entry, ...args];
    this.#compileIn(engine.session);
  }

  requestOf(context: RequestContext): LuaRequest {
    const { session } = this.#engine;
    if (session !== this.#session) this.#compileIn(session);
    return session.requestOf(context);
  }

  /** `request` must have come from `requestOf` just now. */
  run(request: LuaRequest, phase: Scope['phase'], selector?: string): LuaValue[] | Promise<LuaValue[]> {
    const session = this.#session as Session;
    return session.vm.call('run', new Scope(session, phase, request, this.#id), this.#id, request.slot, selector);
  }

  #compileIn(session: Session): void {
    const [entry, ...args] = this.#recipe;
    const id = session.newHandlerId(this);
    const [refusal] = session.prepare(entry, id, ...args);
    if (refusal !== undefined) throw refusedBy(refusal);
    [this.#session, this.#id] = [session, id];
  }
}
