// A route's or a service's `script`, which runs in place of its plugins.
import type { PluginSet } from '../pipeline/chain.ts';
import type { Phases } from '../sdk/plugin.ts';
import type { LuaEngine } from './engine.ts';
import { compileChunk, phasesOf } from './phases.ts';
import type { LuaValue } from './values.ts';

/** A script has no `rewrite` of its own: that is when its chunk runs. */
const PHASES = ['rewrite', 'access', 'before_proxy', 'header_filter', 'body_filter', 'log'];

export function compileScript(engine: LuaEngine, source: string, owner: string): PluginSet {
  const script = compileChunk(engine, 'compile_script', ['script'], source);
  const all = phasesOf(script, PHASES);
  const phases: Phases = {
    ...all,
    // A filter costs the response its length, so there is none unless this request's script has one.
    bodyFilter(context) {
      const [filters] = script.run(script.requestOf(context), 'filter', 'filters_body') as LuaValue[];
      return filters === true ? all.bodyFilter?.(context) : undefined;
    },
  };
  return new Map([['script', { name: 'script', priority: 0, owner, phases }]]);
}
