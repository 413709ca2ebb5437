import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../../../src/errors.ts';
import { keyOf, type ResourceRef } from '../../../src/resources/keys.ts';
import { each, type Work } from '../../base/time-slices.ts';
import type { CompiledUpstream } from '../upstream.ts';
import type { DiscoveryNews, ServiceQuery } from './board.ts';
import type { Discovery, DiscoveryEnvironment, DiscoveryProvider, ServiceNodes } from './provider.ts';
import { discoveryProviderOf } from './providers.ts';

/** What each provider's `configure` returned, by its name. */
export type DiscoverySettings = Readonly<Record<string, unknown>>;

interface Watch {
  readonly key: string;
  users: number;
  found?: ServiceNodes;
  /** Those who wait for the first answer. */
  readonly waiters: ((found: ServiceNodes) => void)[];
  subscription?: Disposable;
}

const CLOSED: ServiceNodes = { nodes: [], problem: 'the gateway is stopping' };

/** Watches each service for as long as an upstream that serves names it. There is one, in the primary. */
export class DiscoveryWatches {
  readonly #settings: DiscoverySettings;
  readonly #environment: DiscoveryEnvironment;
  readonly #publish: (news: DiscoveryNews) => void;
  readonly #opened = new Map<string, Discovery>();
  readonly #watches = new Map<string, Watch>();
  /** By the key of the object whose upstreams use them. */
  readonly #usedBy = new Map<string, readonly Watch[]>();
  #isClosed = false;

  constructor(settings: DiscoverySettings, environment: DiscoveryEnvironment, publish: (news: DiscoveryNews) => void) {
    this.#settings = settings;
    this.#environment = environment;
    this.#publish = publish;
  }

  /** Follows a change. Watches are released last, so one that moves from object to object keeps its nodes. */
  *follow(changed: readonly ResourceRef[], upstreamsIn: (ref: ResourceRef) => readonly CompiledUpstream[]): Work {
    const released: Watch[] = [];
    yield* each(changed, (ref) => {
      const key = keyOf(ref);
      released.push(...(this.#usedBy.get(key) ?? []));
      const used = upstreamsIn(ref).flatMap(({ nodes: { service } }) => (service ? this.#acquire(service.query) : []));
      if (used.length > 0) this.#usedBy.set(key, used);
      else this.#usedBy.delete(key);
    });
    yield* each(released, (watch) => this.#release(watch));
  }

  /** The caller counts as a user while it waits: its request may have outlived its upstream, or be ahead of `follow`. */
  async discover(query: ServiceQuery): Promise<ServiceNodes> {
    const watch = this.#acquire(query);
    const found = watch.found ?? (await new Promise<ServiceNodes>((resolve) => watch.waiters.push(resolve)));
    this.#release(watch);
    return found;
  }

  close(): void {
    this.#isClosed = true;
    for (const watch of this.#watches.values()) this.#stop(watch);
    for (const discovery of this.#opened.values()) discovery.close?.();
  }

  #acquire({ key, provider, service, args }: ServiceQuery): Watch {
    const watch = this.#watches.get(key) ?? { key, users: 0, waiters: [] };
    if (this.#isClosed) return { ...watch, found: CLOSED };
    if (watch.users++ > 0) return watch;
    this.#watches.set(key, watch);
    try {
      watch.subscription = this.#open(provider).watch(service, args, (found) => this.#take(watch, found));
    } catch (error) {
      this.#take(watch, { nodes: [], problem: `cannot discover ${service} by ${provider}: ${describeError(error)}` });
    }
    return watch;
  }

  #open(name: string): Discovery {
    const provider = discoveryProviderOf(name) as DiscoveryProvider;
    const discovery = this.#opened.get(name) ?? provider.open(this.#settings[name], this.#environment);
    this.#opened.set(name, discovery);
    return discovery;
  }

  /** An answer that says nothing new must not reset the balancers. */
  #take(watch: Watch, found: ServiceNodes): void {
    if (this.#watches.get(watch.key) !== watch || isDeepStrictEqual(found, watch.found)) return;
    watch.found = found;
    this.#publish([watch.key, found]);
    for (const resolve of watch.waiters.splice(0)) resolve(found);
  }

  #release(watch: Watch): void {
    if (this.#isClosed || --watch.users > 0) return;
    this.#stop(watch);
    this.#publish([watch.key, undefined]);
  }

  #stop({ key, subscription, waiters }: Watch): void {
    this.#watches.delete(key);
    subscription?.[Symbol.dispose]();
    for (const resolve of waiters.splice(0)) resolve(CLOSED);
  }
}
