import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { Chain, mergePlugins, NO_PLUGINS, type PluginSet } from '../pipeline/chain.ts';
import type { ConsumerInfo, Context } from '../pipeline/context.ts';
import type { Refusal, RuleView, ServedRoute } from '../pipeline/rule-view.ts';
import type { Change } from '../store/store.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import { Catalog } from './catalog.ts';
import { claimsOf } from './claims.ts';
import type { CompileEnvironment } from './compile-scope.ts';
import { CompiledObjects } from './compiled-objects.ts';
import { ConsumerDirectory, type LinkedConsumer } from './consumer-directory.ts';
import { RouteTable } from './route-table.ts';

export type RulesOptions = Omit<
  CompileEnvironment,
  'metadataOf' | 'findCredential' | 'findConsumer' | 'clientCertificates'
>;

const NO_UPSTREAM: Refusal = { status: 503, cause: 'the route has no upstream, and no plugin answered' };

/** The rules that serve traffic. A change costs in proportion to the objects that it touches. */
export class Rules implements RuleView {
  readonly catalog: Catalog;
  readonly environment: CompileEnvironment;
  globalChain = Chain.of(NO_PLUGINS);
  globalRefusal: Refusal | undefined = undefined;
  readonly #objects = new CompiledObjects();
  readonly #consumers = new ConsumerDirectory(this.#objects);
  readonly #routes: RouteTable;

  constructor(options: RulesOptions) {
    const { plugin_metadata, ssl } = this.#objects.byKind;
    this.catalog = new Catalog((ref, value) => claimsOf(options.registry, ref, value));
    this.environment = {
      ...options,
      metadataOf: (plugin) => plugin_metadata.get(plugin)?.compiled,
      clientCertificates: (id) => ssl.get(id)?.compiled,
      findCredential: (plugin, identifier) => this.#consumers.findCredential(plugin, identifier),
      findConsumer: (username) => this.#consumers.findConsumer(username),
    };
    this.#routes = new RouteTable(this.#objects, this.environment);
  }

  /** Runs without a pause, so no request sees half of a batch. */
  apply(changes: readonly Change[]): void {
    const changed = this.catalog.apply(changes);
    for (const ref of changed) this.#objects.update(ref, this.catalog.get(ref), this.environment);

    const stale = new Map<string, ResourceRef>();
    const markStale = (ref: ResourceRef): void => {
      stale.set(keyOf(ref), ref);
      for (const dependant of this.#dependantsOf(ref)) markStale(dependant);
    };
    changed.forEach(markStale);
    const staleOf = (kind: ResourceRef['kind']): ResourceRef[] =>
      [...stale.values()].filter((ref) => ref.kind === kind);
    for (const ref of staleOf('route')) this.#routes.relink(ref.id, this.catalog.get(ref)?.createdIndex ?? 0);
    for (const { id } of staleOf('consumer')) this.#consumers.relinkConsumer(id);
    for (const { id } of staleOf('credential')) this.#consumers.relinkCredential(id);
    if (staleOf('global_rule').length > 0) this.#relinkGlobalRules();
  }

  match(context: Context): ServedRoute | undefined | number {
    return this.#routes.match(context);
  }

  pluginsOf(consumer: ConsumerInfo): PluginSet | Refusal {
    return (consumer as Partial<LinkedConsumer>).plugins ?? NO_PLUGINS;
  }

  upstreamOf({ upstream }: ServedRoute): CompiledUpstream | Refusal {
    const found = typeof upstream === 'string' ? this.#objects.referenced('upstream', upstream, 502) : undefined;
    const compiled = typeof upstream === 'string' ? found?.compiled : upstream;
    if (!compiled) return found?.refusal ?? NO_UPSTREAM;
    return compiled.unusable === undefined ? compiled : { status: 502, cause: compiled.unusable };
  }

  /** The objects that are linked with `ref` ahead of time. The rest look it up for each request. */
  #dependantsOf(ref: ResourceRef): Iterable<ResourceRef> {
    if (ref.kind === 'consumer') return this.catalog.childrenOf(ref);
    return ['service', 'plugin_config', 'consumer_group'].includes(ref.kind) ? this.catalog.referrersOf(ref) : [];
  }

  #relinkGlobalRules(): void {
    const rules = [...this.#objects.byKind.global_rule.values()];
    this.globalChain = Chain.of(mergePlugins(...rules.map(({ compiled }) => compiled)));
    this.globalRefusal = rules.find(({ refusal }) => refusal)?.refusal;
  }
}
