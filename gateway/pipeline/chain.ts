import type { DryRunBehaviour, Phases, RequestHandler } from '../sdk/plugin.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { UpstreamRotation } from './upstream-choice.ts';

/** One plugin, compiled with one object's configuration. A disabled one has no phases, and still overrides. */
export interface PluginInstance {
  readonly name: string;
  readonly priority: number;
  /** The key of the object that configures it. */
  readonly owner: string;
  readonly dryRun?: DryRunBehaviour;
  /** Its `_meta.filter`, which its phases check themselves. */
  readonly applies?: (context: RequestContext) => boolean;
  readonly authenticates?: boolean;
  readonly prefersRoute?: boolean;
  readonly filtersLast?: boolean;
  /** Where it may send a request, if it ever does. */
  readonly upstreams?: readonly UpstreamRotation[];
  readonly phases: Phases;
}

export type PluginSet = ReadonlyMap<string, PluginInstance>;

export interface Step<Handler = RequestHandler> {
  readonly plugin: string;
  readonly phase: keyof Phases;
  readonly run: Handler;
}

type StepsOf<P extends keyof Phases> = readonly Step<NonNullable<Phases[P]>>[];

const MAX_CACHED_CHAINS = 1024;
const NO_STEPS: readonly never[] = [];

/** Later sets override earlier ones, plugin by plugin. */
export function mergePlugins(...sets: readonly (PluginSet | undefined)[]): PluginSet {
  const present = sets.filter((set): set is PluginSet => set !== undefined && set.size > 0);
  return present.length > 1 ? new Map(present.flatMap((set) => [...set])) : (present[0] ?? NO_PLUGINS);
}

function stepsOf<P extends keyof Phases>(plugins: PluginSet, phase: P): StepsOf<P> {
  const steps = [...plugins.values()]
    .sort((a, b) => b.priority - a.priority || (a.name < b.name ? -1 : 1))
    .flatMap(({ name, phases: { [phase]: run } }) => (run ? [{ plugin: name, phase, run }] : []));
  return steps.length > 0 ? steps : NO_STEPS;
}

/** A set of plugins as flat lists of steps, in the order that they run. */
export class Chain {
  readonly plugins: PluginSet;
  /** The rewrite steps, then the access steps. */
  readonly request: readonly Step[];
  readonly rewrite: readonly Step[];
  readonly access: readonly Step[];
  /** After this many request steps, no plugin is left that could identify another consumer. */
  readonly identifiedAfter: number;
  readonly beforeProxy: readonly Step[];
  readonly headerFilter: StepsOf<'headerFilter'>;
  readonly bodyFilter: StepsOf<'bodyFilter'>;
  readonly mask: StepsOf<'mask'>;
  readonly log: StepsOf<'log'>;
  /** Whether any plugin runs once there is a response. */
  readonly hasResponseSteps: boolean;
  /** Kept only by a chain with a plugin that gives way to a route's. */
  readonly #besideRoutes: WeakMap<Chain, Chain> | undefined;
  #bodyFiltersByRoute: WeakMap<Chain, StepsOf<'bodyFilter'>> | undefined;
  #continuations: Map<PluginSet, { stepsDone: number; chain: Chain }> | undefined;

  private constructor(plugins: PluginSet, request?: readonly Step[]) {
    this.plugins = plugins;
    this.request = request ?? [...stepsOf(plugins, 'rewrite'), ...stepsOf(plugins, 'access')];
    this.rewrite = this.request.filter(({ phase }) => phase === 'rewrite');
    this.access = this.request.slice(this.rewrite.length);
    this.identifiedAfter = this.request.findLastIndex(({ plugin }) => plugins.get(plugin)?.authenticates) + 1;
    this.beforeProxy = stepsOf(plugins, 'beforeProxy');
    this.headerFilter = stepsOf(plugins, 'headerFilter');
    this.bodyFilter = stepsOf(plugins, 'bodyFilter');
    this.mask = stepsOf(plugins, 'mask');
    this.log = stepsOf(plugins, 'log');
    this.hasResponseSteps = [this.headerFilter, this.bodyFilter, this.mask, this.log].some(({ length }) => length > 0);
    this.#besideRoutes = [...plugins.values()].some(({ prefersRoute }) => prefersRoute) ? new WeakMap() : undefined;
  }

  static readonly #bySet = new WeakMap<PluginSet, Chain>();

  /** Routes that take all their plugins from one service, or have none, share a chain. */
  static of(plugins: PluginSet): Chain {
    const chain = Chain.#bySet.get(plugins) ?? new Chain(plugins);
    Chain.#bySet.set(plugins, chain);
    return chain;
  }

  /** The body filters of these global plugins and of a route's, in the order that the body passes through them. */
  bodyFiltersWith(route: Chain): StepsOf<'bodyFilter'> {
    this.#bodyFiltersByRoute ??= new WeakMap();
    const steps =
      this.#bodyFiltersByRoute.get(route) ??
      [false, true].flatMap((last) =>
        [this, route].flatMap(({ bodyFilter, plugins }) =>
          bodyFilter.filter(({ plugin }) => (plugins.get(plugin)?.filtersLast ?? false) === last),
        ),
      );
    this.#bodyFiltersByRoute.set(route, steps);
    return steps;
  }

  /** What runs of these global plugins for a request to a route. */
  beside(route: Chain): Chain {
    if (!this.#besideRoutes) return this;
    const runs = ([name, { prefersRoute }]: [string, PluginInstance]): boolean =>
      !prefersRoute || !Object.values(route.plugins.get(name)?.phases ?? {}).some(Boolean);
    const chain = this.#besideRoutes.get(route) ?? new Chain(new Map([...this.plugins].filter(runs)));
    this.#besideRoutes.set(route, chain);
    return chain;
  }

  /**
   * What is left to run for a consumer who was identified after `stepsDone` request steps.
   * It is compiled on first use, since routes times consumers is too many to compile ahead.
   */
  continueWith(overrides: PluginSet, stepsDone: number): Chain {
    const cached = this.#continuations?.get(overrides);
    if (cached?.stepsDone === stepsDone) return cached.chain;

    const done = this.request.slice(0, stepsDone);
    const isPending = (step: Step): boolean =>
      !done.some(({ plugin, phase }) => plugin === step.plugin && phase === step.phase);
    const merged = mergePlugins(this.plugins, overrides);
    // As in APISIX, the route's rewrite phase runs whole, and the consumer's adds only plugins that the route lacks.
    const added = stepsOf(overrides, 'rewrite').filter(({ plugin }) => !this.plugins.has(plugin));
    const request = [...this.rewrite, ...added, ...stepsOf(merged, 'access')];
    const chain = new Chain(merged, request.filter(isPending));

    if (!this.#continuations || this.#continuations.size >= MAX_CACHED_CHAINS) this.#continuations = new Map();
    this.#continuations.set(overrides, { stepsDone, chain });
    return chain;
  }
}

export const NO_PLUGINS: PluginSet = new Map();
