// Routes match the decoded path, but to an OpenAPI operation `%2F` is part of a parameter. Upstreams differ on
// which it is, so the operation only gets such a request where neither reading would pass a guard by.
import { canonicalJson, valueAt } from '../../src/json.ts';
import { IMPORT_LABEL } from '../../src/openapi/structure.ts';
import { parseKey } from '../../src/resources/keys.ts';
import type { PluginInstance } from '../pipeline/chain.ts';
import type { Context } from '../pipeline/context.ts';
import { REQUEST_PHASES } from '../pipeline/instance.ts';
import type { Refusal, ServedRoute } from '../pipeline/rule-view.ts';
import { VariableScope } from '../pipeline/variable-scope.ts';
import type { Condition } from '../routing/expression.ts';
import type { Candidate, Routable } from '../routing/router.ts';
import type { RouteMatch } from './compile-match.ts';
import type { CompileEnvironment } from './compile-scope.ts';
import type { CompiledObjects } from './compiled-objects.ts';

type Route = ServedRoute & RouteMatch & Routable;

export const AMBIGUOUS: Refusal = {
  status: 400,
  kind: 'bad_request',
  cause: 'the path fits an operation if %2F is part of a parameter, and a route with other guards if it is a slash',
};

/** The name of the import that made a route, if one did. */
export function importOf(route: ServedRoute): unknown {
  return valueAt(route.value, ['labels', IMPORT_LABEL]);
}

export class EncodedSlashes {
  readonly #objects: CompiledObjects;
  readonly #environment: CompileEnvironment;
  readonly #pathConditions = new WeakMap<Route, Condition<Context>>();

  constructor(objects: CompiledObjects, environment: CompileEnvironment) {
    this.#objects = objects;
    this.#environment = environment;
  }

  /** Which reading holds. `decoded` is the winner among `candidates`, which are those of the decoded path. */
  choose(
    operation: Route,
    decoded: Route | undefined,
    candidates: readonly Candidate<Route>[],
    context: Context,
  ): 'operation' | 'decoded' | 'neither' {
    const isSibling = (route: Route): boolean => importOf(route) === importOf(operation);
    let isBroader = false;
    for (const { route } of candidates) {
      if (route === operation) isBroader = true;
      else if (route === decoded) {
        if (!isBroader && !isSibling(route)) return 'decoded';
        if (!this.#hasGuardBeyond(route, operation)) continue;
        return this.#hasGuardBeyond(operation, route) ? 'neither' : 'decoded';
      } else if (this.#turnsAway(route, isBroader && !isSibling(route), context)) {
        return decoded && this.#hasGuardBeyond(operation, decoded) ? 'neither' : 'decoded';
      }
    }
    return 'operation';
  }

  /** Whether a route for the decoded path is not for this client. A broader route's `vars` are taken for routing. */
  #turnsAway(route: Route, isFallback: boolean, context: Context): boolean {
    if (route.methods?.includes(context.method) === false) return false;
    if (route.acceptsAddress?.(context.peer.remoteAddress) === false) return this.#fitsPath(route, context);
    const asksMore = route.value.filter_func !== undefined || route.vars?.some((term) => !isAboutPath(term));
    return !isFallback && asksMore === true && this.#fitsPath(route, context) && !route.condition?.(context);
  }

  #fitsPath(route: Route, context: Context): boolean {
    const terms = route.vars?.every(Array.isArray) ? route.vars.filter(isAboutPath) : [];
    if (terms.length === 0) return true;
    const holds = this.#pathConditions.get(route) ?? new VariableScope(this.#environment, () => {}).condition(terms);
    this.#pathConditions.set(route, holds);
    return holds(context);
  }

  #hasGuardBeyond(route: Route, other: Route): boolean {
    if (route.refusal) return true;
    return [...route.chain.plugins.values()].some((plugin) => {
      const counterpart = other.chain.plugins.get(plugin.name);
      if (!this.#mayRefuse(plugin)) return false;
      const isAlike = this.#environment.registry.plugins.get(plugin.name)?.declares?.guardsAlike;
      return !counterpart || (!isAlike && this.#settingsOf(plugin) !== this.#settingsOf(counterpart));
    });
  }

  #mayRefuse({ name, phases, dryRun }: PluginInstance): boolean {
    const plugin = this.#environment.registry.plugins.get(name);
    const isHarmless = dryRun === 'passes' || plugin?.declares?.admitsAll || plugin?.category === 'observability';
    return !isHarmless && REQUEST_PHASES.some((phase) => phases[phase]);
  }

  #settingsOf({ name, owner }: PluginInstance): string {
    const ref = parseKey(owner);
    const settings = valueAt(ref && this.#objects.byKind[ref.kind].get(ref.id)?.value, ['plugins', name]);
    return settings === undefined ? owner : canonicalJson(settings);
  }
}

function isAboutPath(term: unknown): boolean {
  return Array.isArray(term) && term[0] === 'uri';
}
