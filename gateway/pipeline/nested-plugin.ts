import { invalid } from '../../src/schema/problems.ts';
import type { NestedPlugin, RequestHandler } from '../sdk/plugin.ts';
import type { ResponseContext } from '../sdk/request-context.ts';
import type { PluginInstance } from './chain.ts';
import type { Context } from './context.ts';
import { REQUEST_PHASES } from './instance.ts';

/** One plugin as a step of another: its request phases, one after the other, and its `log` at the end. */
export function asNested(instance: PluginInstance): NestedPlugin {
  const { headerFilter, bodyFilter, mask, log } = instance.phases;
  if (headerFilter || bodyFilter) throw invalid([], 'changes responses, so it cannot run inside another plugin');
  if (mask) throw invalid([], 'masks requests, so it cannot run inside another plugin');
  const handlers = REQUEST_PHASES.flatMap((phase) => instance.phases[phase] ?? []);
  const runFrom = (index: number): RequestHandler => {
    const handler = handlers[index];
    if (!handler) return () => {};
    const next = runFrom(index + 1);
    return (context) => {
      const outcome = handler(context);
      return outcome instanceof Promise ? outcome.then((reply) => reply ?? next(context)) : (outcome ?? next(context));
    };
  };
  const run = runFrom(0);
  return {
    authenticates: instance.authenticates === true,
    run(context) {
      const { onHeldBack } = context as Context;
      if (onHeldBack) return instance.dryRun === 'run' ? run(context) : onHeldBack(instance);
      if (log) context.onEnd(() => log(context as ResponseContext));
      return run(context);
    },
  };
}
