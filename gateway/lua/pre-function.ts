// `_meta.pre_function`, which runs before each of a plugin's phases.
import { describeError } from '../../src/errors.ts';
import { loadedBodyOf } from '../pipeline/body-variables.ts';
import type { LuaPhase, Outcome, Phases, PluginSetup, RequestHandler } from '../sdk/plugin.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { type LuaEngine, standInFor } from './engine.ts';
import { answer, compileChunk } from './phases.ts';
import { fromJson } from './values.ts';

const FIELD = ['_meta', 'pre_function'];
const SETS_CONF = /\bconf(?:\.\w+|\[[^\]\n]{1,80}\]){1,8}\s*=(?!=)/;

export interface PreFunction {
  readonly plugin: string;
  readonly source: string;
  readonly conf: object;
}

export function withPreFunction(
  phases: Phases,
  { plugin, source, conf }: PreFunction,
  engine: LuaEngine,
  { log, owner, warn }: PluginSetup,
): Phases {
  const handler = compileChunk(engine, 'compile_pre_function', FIELD, source, fromJson(conf));
  if (SETS_CONF.test(source))
    warn(FIELD, 'changes `conf`, which the plugin will not see; set a variable in `ctx.var` and use that in the field');

  function run(context: RequestContext, phase: LuaPhase): Outcome | Promise<Outcome> {
    if (context.isDryRun)
      return standInFor(context)?.onUnrun(`the pre_function of ${plugin} was not run: it may change what that does`);
    // As in APISIX, the plugin runs all the same. A body that a variable has refused stays refused.
    const carryOn = (error: unknown): undefined => {
      if (error === loadedBodyOf(context)?.doubt) throw error;
      log.error('a pre_function failed', { rule: owner, plugin, cause: describeError(error) });
    };
    try {
      const outcome = answer(handler, context, phase, phase);
      return outcome instanceof Promise ? outcome.catch(carryOn) : outcome;
    } catch (error) {
      return carryOn(error);
    }
  }

  const beforeRequest = (phase: LuaPhase, own: RequestHandler | undefined): RequestHandler | undefined =>
    own &&
    ((context) => {
      const outcome = run(context, phase);
      if (!(outcome instanceof Promise)) return outcome ?? own(context);
      return outcome.then((reply) => reply ?? (context.ended ? undefined : own(context)));
    });
  const beforeResponse = <C extends RequestContext, T>(phase: LuaPhase, own: ((context: C) => T) | undefined) =>
    own &&
    ((context: C): T => {
      void run(context, phase);
      return own(context);
    });

  return {
    rewrite: beforeRequest('rewrite', phases.rewrite),
    access: beforeRequest('access', phases.access),
    beforeProxy: beforeRequest('before_proxy', phases.beforeProxy),
    headerFilter: beforeResponse('header_filter', phases.headerFilter),
    bodyFilter: beforeResponse('body_filter', phases.bodyFilter),
    mask: beforeResponse('log', phases.mask),
    log: beforeResponse('log', phases.log),
  };
}
