import { keyOf, parseKey, type ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { SetMap } from '../base/set-map.ts';
import { each, mapped, runAtOnce, type Work } from '../base/time-slices.ts';
import type { Peer } from '../http/exchange.ts';
import { checkedAgainstBody } from '../pipeline/body-variables.ts';
import { Chain, mergePlugins, NO_PLUGINS, type PluginSet } from '../pipeline/chain.ts';
import type { Context } from '../pipeline/context.ts';
import type { Refusal, RuleView, ServedRoute } from '../pipeline/rule-view.ts';
import type { ServedStreamRoute, StreamRules } from '../pipeline/stream/stream-rules.ts';
import type { UpstreamTarget } from '../pipeline/upstream-choice.ts';
import type { ConsumerInfo } from '../sdk/request-context.ts';
import type { Transport } from '../sdk/stream-plugin.ts';
import type { SecretValue } from '../secrets/references.ts';
import type { SecretNews } from '../secrets/resolver.ts';
import type { Change } from '../store/store.ts';
import { ServerCertificates } from '../tls/server-certificates.ts';
import type { CompiledUpstream } from '../upstream/upstream.ts';
import { Catalog, type StoredObject } from './catalog.ts';
import { claimsOf } from './claims.ts';
import type { CompileEnvironment } from './compile-scope.ts';
import { unusableCertificate } from './compile-ssl.ts';
import { type CompiledObject, CompiledObjects, compileStored } from './compiled-objects.ts';
import { ConsumerDirectory, type LinkedConsumer } from './consumer-directory.ts';
import { RouteTable } from './route-table.ts';
import { servedStreamRoute } from './stream-routes.ts';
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

/** An update that is compiled, and that no request sees yet. */
export interface PreparedUpdate {
  readonly changed: readonly ResourceRef[];
  /** Whether parts of the rules were built anew for it, which takes a while. */
  readonly isLarge: boolean;
  /** Puts all of it in place, quickly and without a pause. */
  swap(): void;
}

/** Without `stored` and `compiled`, a deletion. */
interface Replacement {
  readonly ref: ResourceRef;
  readonly stored: StoredObject | undefined;
  readonly compiled: CompiledObject | undefined;
  readonly replaced: CompiledObject | undefined;
}

/** The ids of the objects that must be linked again. */
type Stale = SetMap<KindName, string>;

/** Up to so many objects are put into a part of the rules while it serves. For more, a new part is built beside it. */
const MOST_IN_PLACE = 500;

const NO_UPSTREAM: Refusal = {
  status: 503,
  kind: 'no_node',
  cause: 'the route has no upstream, and no plugin answered',
};

/** The rules that serve traffic. A change of a few objects costs in proportion to those that it touches. */
export class Rules implements RuleView, StreamRules {
  readonly catalog: Catalog;
  readonly environment: CompileEnvironment;
  globalChain = Chain.of(NO_PLUGINS);
  globalRefusal: Refusal | undefined = undefined;
  routes: RouteTable;
  readonly certificates = new ServerCertificates();
  /** The keys of the objects that refuse their requests, and of those that serve without a plugin that they name. */
  readonly faulty = { refusing: new Set<string>(), skippingPlugins: new Set<string>() };
  readonly #secrets = new Map<string, SecretValue>();
  #streams = new StreamTable();
  readonly #objects = new CompiledObjects();
  #consumers: ConsumerDirectory;

  constructor(options: RulesOptions) {
    const { byKind } = this.#objects;
    this.catalog = new Catalog((ref, value) => claimsOf(options.registry, ref, value));
    this.environment = {
      ...options,
      metadataOf: (plugin) => byKind.plugin_metadata.get(plugin)?.compiled,
      clientCertificate: (id) => byKind.ssl.get(id)?.compiled?.forUpstreams,
      secret: (reference) => this.#secrets.get(reference),
      loads: new Map(),
      findCredential: (plugin, identifier) => this.#consumers.findCredential(plugin, identifier),
      findConsumer: (username) => this.#consumers.findConsumer(username),
    };
    this.#consumers = new ConsumerDirectory(this.#objects, this.environment);
    this.routes = new RouteTable(this.#objects, this.environment);
  }

  /** Runs without a pause. Returns the objects that changed. */
  apply(update: RulesUpdate): readonly ResourceRef[] {
    const { changed, swap } = runAtOnce(this.prepare(update, Number.POSITIVE_INFINITY));
    swap();
    return changed;
  }

  /** Does the slow part of an update, while the old rules serve. No other update may come before its swap. */
  *prepare({ changes, secrets }: RulesUpdate, mostInPlace = MOST_IN_PLACE): Work<PreparedUpdate> {
    // Only compiling reads them.
    yield* each(secrets, ([reference, value]) => value && this.#secrets.set(reference, value));
    const replacements = new Map<string, Replacement>();
    yield* each(changes, ({ key, entry }) => {
      const ref = parseKey(key);
      if (!ref) return;
      const stored = entry && { ...entry, ...ref };
      const compiled = stored && compileStored(stored, this.environment);
      replacements.set(key, { ref, stored, compiled, replaced: this.#objects.byKind[ref.kind].get(ref.id) });
    });
    const changed = yield* mapped(replacements.values(), ({ ref }) => ref);
    const stale: Stale = new SetMap();
    for (const ref of changed) yield* this.#markStale(ref, stale);

    const count = (...kinds: KindName[]): number => kinds.reduce((sum, kind) => sum + stale.get(kind).size, 0);
    const anew = {
      catalog: changed.length > mostInPlace,
      routes: count('route') > mostInPlace,
      consumers: count('consumer', 'credential') > mostInPlace,
      streams: count('stream_route') > mostInPlace,
    };
    const isLarge = Object.values(anew).includes(true);
    const objects = isLarge ? yield* this.#objects.draft(new Set(changed.map(({ kind }) => kind))) : this.#objects;
    const catalog = anew.catalog ? yield* this.catalog.copy(replacements) : this.catalog;
    const consumers = anew.consumers ? yield* this.#consumers.copy(objects) : this.#consumers;
    const routes = anew.routes ? new RouteTable(objects, this.environment) : this.routes;
    const streams = anew.streams ? new StreamTable() : this.#streams;

    const storedAfter = (kind: KindName, id: string): StoredObject | undefined => {
      const key = keyOf({ kind, id });
      return replacements.has(key) ? replacements.get(key)?.stored : this.catalog.at(key);
    };
    const toLink = (kind: KindName, all: boolean): Iterable<string> =>
      all ? objects.byKind[kind].keys() : stale.get(kind);
    const goneUpstreams: string[] = [];
    const atSwap: Work[] = [];
    /** Work on a part that serves has to wait. */
    function* now(isAside: boolean, work: Work): Work {
      if (isAside) yield* work;
      else atSwap.push(work);
    }
    yield* now(
      isLarge,
      each(replacements.values(), (next) => goneUpstreams.push(...replace(objects, next))),
    );
    yield* now(
      anew.catalog,
      each(replacements, ([key, { stored }]) => catalog.put(key, stored)),
    );
    yield* now(
      anew.consumers,
      each(stale.get('consumer'), (id) => consumers.relinkConsumer(id)),
    );
    yield* now(
      anew.consumers,
      each(stale.get('credential'), (id) => consumers.relinkCredential(id)),
    );
    const linkRoute = (id: string): void => routes.relink(id, storedAfter('route', id)?.createdIndex ?? 0);
    yield* now(anew.routes, each(toLink('route', anew.routes), linkRoute));
    const linkStream = (id: string): void => {
      const stored = storedAfter('stream_route', id);
      streams.update(id, stored?.value, stored?.createdIndex ?? 0);
    };
    yield* now(anew.streams, each(toLink('stream_route', anew.streams), linkStream));

    const swap = (): void => {
      if (isLarge) this.#objects.adopt(objects);
      if (anew.catalog) this.catalog.adopt(catalog);
      [this.routes, this.#consumers, this.#streams] = [routes, consumers, streams];
      atSwap.forEach(runAtOnce);
      if (count('global_rule') > 0) this.#relinkGlobalRules();
      for (const id of stale.get('ssl')) this.#relinkSsl({ kind: 'ssl', id });
      // In this order, a resource that the old and the new rules both use stays open.
      for (const { compiled } of replacements.values()) compiled?.resources?.serve();
      for (const { replaced } of replacements.values()) replaced?.resources?.retire();
      for (const [key, { compiled }] of replacements) this.#noteFault(key, compiled);
      for (const owner of goneUpstreams) this.environment.loads.delete(owner);
      for (const [reference, value] of secrets) if (!value) this.#secrets.delete(reference);
    };
    return { changed, isLarge, swap };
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
    return this.#objects.upstreamsIn(ref);
  }

  pluginsIn(ref: ResourceRef): PluginSet {
    return this.#objects.pluginsIn(ref) ?? NO_PLUGINS;
  }

  matchStream(peer: Peer, transport: Transport): ServedStreamRoute | undefined {
    const schemeOf = (id: string): string | undefined => {
      const route = this.streamRoute(id);
      const upstream = route && this.upstreamOf(route);
      return upstream && 'scheme' in upstream ? upstream.scheme : undefined;
    };
    const id = this.#streams.match(peer, transport, schemeOf);
    return id === undefined ? undefined : this.streamRoute(id);
  }

  streamRoute(id: string): ServedStreamRoute | undefined {
    return servedStreamRoute(this.#objects, id);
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
    return compiled.unusable === undefined
      ? compiled
      : { status: 503, cause: compiled.unusable, subject: compiled.owner };
  }

  /** What refers to an object only after an update is itself in that update, so the old catalog will do. */
  *#markStale(ref: ResourceRef, stale: Stale): Work {
    if (stale.get(ref.kind).has(ref.id)) return;
    stale.add(ref.kind, ref.id);
    yield;
    for (const dependant of this.#dependantsOf(ref)) yield* this.#markStale(dependant, stale);
  }

  /** The objects that are linked with `ref` ahead of time. The rest look it up for each request. */
  #dependantsOf(ref: ResourceRef): Iterable<ResourceRef> {
    if (ref.kind === 'consumer') return this.catalog.childrenOf(ref);
    return ['service', 'plugin_config', 'consumer_group'].includes(ref.kind) ? this.catalog.referrersOf(ref) : [];
  }

  #noteFault(key: string, object: CompiledObject | undefined): void {
    this.faulty.refusing[object?.refusal ? 'add' : 'delete'](key);
    this.faulty.skippingPlugins[object?.skipsPlugins ? 'add' : 'delete'](key);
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

/** Returns the owners of the upstreams that the object no longer has. */
function replace(objects: CompiledObjects, { ref, compiled }: Replacement): Iterable<string> {
  const gone = new Set(objects.upstreamsIn(ref).map(({ owner }) => owner));
  objects.put(ref, compiled);
  for (const { owner } of objects.upstreamsIn(ref)) gone.delete(owner);
  return gone;
}
