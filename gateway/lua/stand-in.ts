// The request of a dry run meets rules that serve, whose Lua must not run in the state that serves.
import type { RequestContext } from '../sdk/request-context.ts';
import type { LuaEngine } from './engine.ts';

export interface StandIn {
  /** Where the request's Lua runs instead. */
  readonly engine: LuaEngine;
  /** Told of code that has a say about the request, and was not run. */
  onUnrun(what: string): void;
}

const standIns = new WeakMap<RequestContext, StandIn>();

export function setStandIn(context: RequestContext, standIn: StandIn): void {
  standIns.set(context, standIn);
}

export function standInFor(context: RequestContext): StandIn | undefined {
  return context.isDryRun ? standIns.get(context) : undefined;
}
