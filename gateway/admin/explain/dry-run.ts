// The rules as the real request path sees them, but with every step watched, and those with effects held back.

import type { ExplainedPlugin, RecordedOutcome } from '../../../src/insight/explanation.ts';
import type { Reply } from '../../http/reply.ts';
import type { LuaEngine } from '../../lua/engine.ts';
import { setStandIn } from '../../lua/engine.ts';
import { isBodyLoaded, loadedBodyOf } from '../../pipeline/body-variables.ts';
import { Chain, type PluginInstance, type PluginSet } from '../../pipeline/chain.ts';
import type { Context } from '../../pipeline/context.ts';
import { REQUEST_PHASES } from '../../pipeline/instance.ts';
import type { Refusal, RuleView, ServedRoute } from '../../pipeline/rule-view.ts';
import { targetOf, type UpstreamTarget } from '../../pipeline/upstream-choice.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Outcome, Phases, RequestHandler } from '../../sdk/plugin.ts';
import type { ConsumerInfo, RequestContext, ResponseContext } from '../../sdk/request-context.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';

export type Verdict = Pick<ExplainedPlugin, 'result' | 'detail'>;

export interface DryRunHooks {
  /** Sees the request when it has been matched, before any plugin has changed it. */
  onMatch?(context: Context, route: ServedRoute | undefined): void;
  /** Stands in for each authentication plugin, for a request whose credentials are masked. */
  identify?(context: RequestContext, plugin: string): Reply | undefined;
  /** Told of Lua that has a say about the request, and was not run. */
  onUnrun?(what: string): void;
  /** Runs each step, and may give another answer in its place. */
  around?(plugin: string, step: () => Promise<Reply | undefined>): Promise<Reply | undefined>;
}

/** A recording says who a masked credential belonged to, or which plugin refused it. */
export function identifyAsRecorded(
  rules: Rules,
  { consumer, ended_by, status }: RecordedOutcome,
): DryRunHooks['identify'] {
  return (context, plugin) => {
    const identity = consumer === undefined ? undefined : rules.environment.findConsumer(consumer);
    if (identity) context.authenticate(identity);
    return !identity && ended_by === plugin ? { status } : undefined;
  };
}

export interface Prospect {
  readonly weight: number;
  readonly upstream?: CompiledUpstream;
  readonly refusal?: Refusal;
}

/** The heaviest of those that can serve, or else of all. */
export function likeliest(prospects: readonly Prospect[]): Prospect | undefined {
  const byWeight = prospects.toSorted((a, b) => b.weight - a.weight);
  return byWeight.find(({ refusal }) => !refusal) ?? byWeight[0];
}

function whyHeldBack({ name, dryRun }: PluginInstance): string {
  return typeof dryRun === 'object' && 'unless' in dryRun
    ? `${name} was not run: it ends the request if ${dryRun.unless}`
    : `${name} was not run: its code may change or end the request`;
}

/** Ends the request where the upstream would get it. */
const AT_THE_UPSTREAM: Refusal = { status: 200, cause: '' };

export class DryRun implements RuleView {
  readonly certificates: RuleView['certificates'];
  readonly globalChain: Chain;
  readonly globalRefusal: Refusal | undefined;
  context: Context | undefined;
  route: ServedRoute | undefined;
  /** The consumer's plugins, once they apply. */
  overrides: PluginSet | undefined;
  /** The plugins whose request phases were reached, in that order. */
  readonly verdicts = new Map<PluginInstance, Verdict>();
  /** Those whose later phases were reached. */
  readonly responders = new Set<PluginInstance>();
  readonly dependencies = new Set<string>();
  reachedUpstream = false;
  /** Set when a plugin that was not run would have answered. */
  declaredAnswer: { readonly answers: string; readonly status?: number } | undefined;
  readonly #rules: Rules;
  readonly #lua: LuaEngine;
  readonly #hooks: DryRunHooks;

  /** `lua` is a trial's, where the rules' conditions in Lua run. */
  constructor(rules: Rules, lua: LuaEngine, hooks: DryRunHooks) {
    this.#lua = lua;
    this.#rules = rules;
    this.#hooks = hooks;
    this.certificates = rules.certificates;
    this.globalChain = Chain.of(this.#watchAll(rules.globalChain.plugins));
    this.globalRefusal = rules.globalRefusal;
  }

  match(context: Context): ServedRoute | undefined | number {
    this.context = context;
    context.openQuestions = this.dependencies;
    context.onHeldBack = (instance) => void this.dependencies.add(whyHeldBack(instance));
    setStandIn(context, {
      engine: this.#lua,
      onUnrun: (what) => {
        this.dependencies.add(what);
        this.#hooks.onUnrun?.(what);
      },
    });
    // A plugin that is held back does not load the body for its filter.
    if (!isBodyLoaded(context, Number.MAX_SAFE_INTEGER)) return Number.MAX_SAFE_INTEGER;
    const route = this.#rules.match(context);
    if (typeof route === 'number') return route;
    this.route = route;
    this.#hooks.onMatch?.(context, route);
    // The hook may have tried other routes' conditions, on parts of the body that have yet to be read.
    if (loadedBodyOf(context)?.missed.size) return Number.MAX_SAFE_INTEGER;
    return route && { ...route, chain: Chain.of(this.#watchAll(route.chain.plugins)) };
  }

  pluginsOf(consumer: ConsumerInfo): PluginSet | Refusal {
    const overrides = this.#rules.pluginsOf(consumer);
    if ('cause' in overrides) return overrides;
    this.overrides = overrides;
    return this.#watchAll(overrides);
  }

  upstreamOf(): Refusal {
    const prospects = this.prospects();
    const refusal = likeliest(prospects)?.refusal;
    if (refusal) return refusal;
    if (prospects.length > 1)
      this.dependencies.add(`whose turn it is: the upstream is one of ${prospects.length}, by weight`);
    this.reachedUpstream = true;
    return AT_THE_UPSTREAM;
  }

  /** Each upstream that the request may go to. */
  prospects(): Prospect[] {
    const { context, route } = this;
    if (!context || !route) return [];
    const prospect = (picked: UpstreamTarget | undefined, weight: number): Prospect => {
      const upstream = this.#rules.upstreamOf(targetOf(picked, route));
      if ('cause' in upstream) return { weight, refusal: upstream };
      const cause = upstream.nodes.known()?.problem;
      return { weight, upstream, refusal: cause === undefined ? undefined : { status: 503, cause } };
    };
    const shares = context.upstreamChoice?.shares;
    return shares?.map((share) => prospect(share, share.weight)) ?? [prospect(context.pickUpstream(), 1)];
  }

  #watchAll(plugins: PluginSet): PluginSet {
    return new Map([...plugins].map(([name, instance]) => [name, { ...instance, phases: this.#watch(instance) }]));
  }

  #watch(instance: PluginInstance): Phases {
    const { phases, dryRun } = instance;
    const note = (): undefined => void this.responders.add(instance);
    const filterHead = (context: ResponseContext): Outcome => {
      note();
      const isRealResponse =
        !this.reachedUpstream && (!this.declaredAnswer || this.declaredAnswer.status !== undefined);
      return dryRun === 'run' && isRealResponse ? phases.headerFilter?.(context) : undefined;
    };
    const { around = (_, step) => step() } = this.#hooks;
    const watchRequest = (run: RequestHandler | undefined) =>
      run && ((context: RequestContext) => around(instance.name, () => this.#step(instance, run, context)));
    return {
      ...Object.fromEntries(REQUEST_PHASES.map((phase) => [phase, watchRequest(phases[phase])])),
      headerFilter: phases.headerFilter && filterHead,
      bodyFilter: phases.bodyFilter && note,
      mask: phases.mask && note,
      log: phases.log && note,
    };
  }

  async #step(instance: PluginInstance, run: RequestHandler, context: RequestContext): Promise<Reply | undefined> {
    const { name, dryRun, applies, authenticates } = instance;
    const conclude = (result: Verdict['result'], detail?: string): undefined =>
      void this.verdicts.set(instance, { result, detail });
    if (applies && !applies(context)) return conclude('filtered', 'its _meta.filter does not hold');
    if (authenticates && this.#hooks.identify) {
      conclude('assumed', 'to do as it did, since the credential is masked');
      return this.#hooks.identify(context, name);
    }
    if (dryRun === 'passes') return conclude('passes');
    if (dryRun === 'run') return this.#run(instance, run, context);
    if (dryRun && 'answers' in dryRun) {
      this.declaredAnswer = dryRun;
      conclude('answers', `with ${dryRun.answers}`);
      if (dryRun.status === undefined) this.dependencies.add(`${name} was not run: its answer decides the status`);
      return { status: dryRun.status ?? 200 };
    }
    this.dependencies.add(whyHeldBack(instance));
    return conclude('assumed', dryRun ? `to pass, unless ${dryRun.unless}` : 'to pass, and to change nothing');
  }

  async #run(instance: PluginInstance, run: RequestHandler, context: RequestContext): Promise<Reply | undefined> {
    const before = {
      consumer: context.consumer,
      path: context.upstreamPath,
      choice: this.context?.upstreamChoice,
      peer: context.peer,
    };
    this.verdicts.set(instance, { result: 'answers', detail: 'with an error' });
    const reply = (await run(context)) ?? undefined;
    const { consumer, upstreamPath } = context;
    const choice = this.context?.upstreamChoice;
    const effects = [
      consumer && consumer !== before.consumer && `identifies ${consumer.username}`,
      context.peer !== before.peer && `takes the client to be ${context.peer.remoteAddress}`,
      upstreamPath !== before.path && `rewrites the path to ${upstreamPath}`,
      choice &&
        choice !== before.choice &&
        (choice.shares.length > 1 ? `picks one of ${choice.shares.length} upstreams` : 'picks the upstream'),
    ];
    const detail = reply ? `with ${reply.status}` : effects.filter(Boolean).join(', ') || undefined;
    this.verdicts.set(instance, { result: reply ? 'answers' : 'passes', detail });
    return reply;
  }
}
