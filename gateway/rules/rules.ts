import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import type { Peer } from '../http/exchange.ts';
import { checkedAgainstBody } from '../pipeline/body-variables.ts';
import { Chain, mergePlugins, NO_PLUGINS, type PluginSet } from '../pipeline/chain.ts';
import type { Context } from '../pipeline/context.ts';
import type { ConsumerInfo } from '../pipeline/request-context.ts';
import type { Refusal, RuleView, ServedRoute } from '../pipeline/rule-view.ts';
import type { UpstreamTarget } from '../pipeline/upstream-choice.ts';
import type { SecretNews } from '../secrets/keeper.ts';
import type { SecretValue } from '../secrets/references.ts';
import type { Change } from '../store/store.ts';
import type { StreamRules, Transport } from '../stream/destination.ts';
import { ServerCertificates } from '../tls/server-certificates.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import { Catalog } from './catalog.ts';
import { claimsOf } from './claims.ts';
import type { CompileEnvironment } from './compile-scope.ts';
import { unusableCertificate } from './compile-ssl.ts';
import { CompiledObjects } from './compiled-objects.ts';
import { ConsumerDirectory, type LinkedConsumer } from './consumer-directory.ts';
import { RouteTable } from './route-table.ts';
import { StreamTable } from './stream-table.ts';

export type RulesOptions = Omit<
  CompileEnvironment,
  'metadataOf' | 'findCredential' | 'findConsumer' | 'clientCertificate' | 'secret' | 'loads'
>;

/** What takes the rules from one state to the next. */
export interface RulesUpdate {
  readonly changes: readonly Change[];
  readonly secrets: readonly SecretNews[];
}

const NO_UPSTREAM: Refusal = { status: 503, cause: 'the route has no upstream, and no plugin answered' };

/** The rules that serve traffic. A change costs in proportion to the objects that it touches. */
export class Rules implements RuleView, StreamRules {
  readonly catalog: Catalog;
  readonly environment: CompileEnvironment;
  globalChain = Chain.of(NO_PLUGINS);
  globalRefusal: Refusal | undefined = undefined;
  readonly routes: RouteTable;
  readonly certificates = new ServerCertificates();
  readonly #secrets = new Map<string, SecretValue>();
  readonly #streams = new StreamTable();
  readonly #objects = new CompiledObjects();
  readonly #consumers: ConsumerDirectory;

  constructor(options: RulesOptions) {
    const { plugin_metadata, ssl } = this.#objects.byKind;
    this.catalog = new Catalog((ref, value) => claimsOf(options.registry, ref, value));
    this.environment = {
      ...options,
      metadataOf: (plugin) => plugin_metadata.get(plugin)?.compiled,
      clientCertificate: (id) => ssl.get(id)?.compiled?.forUpstreams,
      secret: (reference) => this.#secrets.get(reference),
      loads: new Map(),
      findCredential: (plugin, identifier) => this.#consumers.findCredential(plugin, identifier),
      findConsumer: (username) => this.#consumers.findConsumer(username),
    };
    this.#consumers = new ConsumerDirectory(this.#objects, this.environment);
    this.routes = new RouteTable(this.#objects, this.environment);
  }

  /** Runs without a pause, so no request sees half of a batch. Returns the objects that changed. */
  apply({ changes, secrets }: RulesUpdate): ResourceRef[] {
    for (const [reference, value] of secrets) {
      if (value) this.#secrets.set(reference, value);
      else this.#secrets.delete(reference);
    }
    const changed = this.catalog.apply(changes);
    for (const ref of changed) this.#recompile(ref);

    const stale = new Map<string, ResourceRef>();
    const markStale = (ref: ResourceRef): void => {
      stale.set(keyOf(ref), ref);
      for (const dependant of this.#dependantsOf(ref)) markStale(dependant);
    };
    changed.forEach(markStale);
    const staleOf = (kind: ResourceRef['kind']): ResourceRef[] =>
      [...stale.values()].filter((ref) => ref.kind === kind);
    for (const ref of staleOf('route')) this.routes.relink(ref.id, this.catalog.get(ref)?.createdIndex ?? 0);
    for (const { id } of staleOf('consumer')) this.#consumers.relinkConsumer(id);
    for (const { id } of staleOf('credential')) this.#consumers.relinkCredential(id);
    if (staleOf('global_rule').length > 0) this.#relinkGlobalRules();
    for (const ref of staleOf('ssl')) this.#relinkSsl(ref);
    for (const ref of staleOf('stream_route')) {
      const stored = this.catalog.get(ref);
      this.#streams.update(ref.id, stored?.value, stored?.createdIndex ?? 0);
    }
    return changed;
  }

  /** The update that takes empty rules to these. */
  snapshot(): RulesUpdate {
    const stored = this.catalog.everything();
    return { changes: stored.map((entry) => ({ key: entry.key, entry })), secrets: [...this.#secrets] };
  }

  /** What is wrong with an object as it is now: why it cannot serve, or else what it will not honour. */
  problemsOf({ kind, id }: ResourceRef): { readonly refusal?: Refusal; readonly warnings?: readonly string[] } {
    return this.#objects.byKind[kind].get(id) ?? {};
  }

  /** The upstreams that are written in an object or in its plugins, or the one that is the object. */
  upstreamsIn(ref: ResourceRef): CompiledUpstream[] {
    const own = this.#objects.upstreamIn(ref);
    const upstreams = own ? [own] : [];
    for (const plugin of this.pluginsIn(ref).values())
      for (const { inline } of plugin.upstreams ?? []) upstreams.push(...inline);
    return upstreams;
  }

  pluginsIn(ref: ResourceRef): PluginSet {
    return this.#objects.pluginsIn(ref) ?? NO_PLUGINS;
  }

  matchStream(peer: Peer, transport: Transport): ReturnType<StreamRules['matchStream']> {
    const schemeOf = (id: string): string | undefined => {
      const upstream = this.#streamRoute(id)?.upstream;
      return upstream && 'scheme' in upstream ? upstream.scheme : undefined;
    };
    return this.#streamRoute(this.#streams.match(peer, transport, schemeOf));
  }

  #streamRoute(id: string | undefined): ReturnType<StreamRules['matchStream']> {
    const route = id === undefined ? undefined : this.#objects.byKind.stream_route.get(id);
    if (id === undefined || !route) return undefined;
    if (route.refusal) return { id, upstream: route.refusal };
    const service = this.#objects.referenced('service', route.value.service_id, 503);
    if (route.value.protocol) return { id, upstream: { status: 503, cause: 'gw lacks xRPC' } };
    if (service?.compiled?.plugins.size)
      return { id, upstream: { status: 503, cause: "the service's plugins are for HTTP only" } };
    return {
      id,
      upstream:
        service?.refusal ?? this.upstreamOf({ upstream: route.compiled.upstream ?? service?.compiled?.upstream }),
    };
  }

  match(context: Context): ServedRoute | undefined | number {
    return checkedAgainstBody(context, this.routes.match(context));
  }

  pluginsOf(consumer: ConsumerInfo): PluginSet | Refusal {
    return (consumer as Partial<LinkedConsumer>).plugins ?? NO_PLUGINS;
  }

  upstreamOf({ upstream, statusIfGone = 502 }: UpstreamTarget): CompiledUpstream | Refusal {
    const found =
      typeof upstream === 'string' ? this.#objects.referenced('upstream', upstream, statusIfGone) : undefined;
    const compiled = typeof upstream === 'string' ? found?.compiled : upstream;
    if (!compiled) return found?.refusal ?? NO_UPSTREAM;
    return compiled.unusable === undefined ? compiled : { status: 502, cause: compiled.unusable };
  }

  #recompile(ref: ResourceRef): void {
    const gone = new Set(this.upstreamsIn(ref).map(({ owner }) => owner));
    this.#objects.update(ref, this.catalog.get(ref), this.environment);
    for (const { owner } of this.upstreamsIn(ref)) gone.delete(owner);
    for (const owner of gone) this.environment.loads.delete(owner);
  }

  /** The objects that are linked with `ref` ahead of time. The rest look it up for each request. */
  #dependantsOf(ref: ResourceRef): Iterable<ResourceRef> {
    if (ref.kind === 'consumer') return this.catalog.childrenOf(ref);
    return ['service', 'plugin_config', 'consumer_group'].includes(ref.kind) ? this.catalog.referrersOf(ref) : [];
  }

  #relinkSsl(ref: ResourceRef): void {
    const ssl = this.#objects.byKind.ssl.get(ref.id);
    const stored = this.catalog.get(ref);
    // Even an invalid `client` means that the name is guarded.
    const certificate = ssl?.refusal
      ? unusableCertificate({ ...ssl.value, client: stored?.value.client })
      : ssl?.compiled.forClients;
    this.certificates.update(ref.id, certificate, stored?.modifiedIndex ?? 0);
  }

  #relinkGlobalRules(): void {
    const rules = [...this.#objects.byKind.global_rule.values()];
    this.globalChain = Chain.of(mergePlugins(...rules.map(({ compiled }) => compiled)));
    this.globalRefusal = rules.find(({ refusal }) => refusal)?.refusal;
  }
}
