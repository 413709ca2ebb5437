import type { Log } from '../../base/log.ts';
import { KUBE_KINDS, type KubeKind, type KubeKindName, type KubeObject, keyOfObject } from '../objects.ts';
import { Discovery } from './discovery.ts';
import { Informer, type InformerParts } from './informer.ts';
import type { Metrics } from './metrics.ts';

interface CacheParts extends Pick<InformerParts, 'api' | 'timings' | 'onChange'> {
  readonly log: Log;
  readonly metrics: Metrics;
}

/** The informers of all kinds, as one copy of the cluster. */
export class ClusterCache {
  readonly informers: readonly Informer[];
  readonly #parts: CacheParts;
  /** The causes that were logged lately. One outage fails every informer, many times. */
  readonly #logged = new Set<string>();

  /** No `namespaces` means all. */
  constructor(namespaces: readonly string[], parts: CacheParts) {
    this.#parts = parts;
    const shared = { ...parts, discovery: new Discovery(parts.api), onFailure: this.#noteFailure.bind(this) };
    this.informers = (Object.entries(KUBE_KINDS) as [KubeKindName, KubeKind][]).flatMap(([kind, { isClusterWide }]) => {
      const scopes = isClusterWide || namespaces.length === 0 ? [undefined] : [...new Set(namespaces)];
      return scopes.map((namespace) => new Informer(kind, namespace, shared));
    });
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.informers.map((informer) => informer.run(signal)));
  }

  /** Nothing once every kind has been listed. */
  get whyNotSynced(): string | undefined {
    const informer = this.informers.find(({ hasSynced }) => !hasSynced);
    return informer && `${informer.kind}: ${informer.problem}`;
  }

  /** Whether no informer is known to be behind. */
  get isCurrent(): boolean {
    return this.informers.every(({ problem }) => problem === undefined);
  }

  /** The newest version of an object, unless it is gone or was made again. */
  latest(object: KubeObject): KubeObject | undefined {
    const key = keyOfObject(object);
    const found = this.informers.find(({ objects }) => objects.has(key))?.objects.get(key);
    return found?.metadata.uid === object.metadata.uid ? found : undefined;
  }

  all(kind: KubeKindName): KubeObject[] {
    return this.informers.flatMap((informer) => (informer.kind === kind ? [...informer.objects.values()] : []));
  }

  #noteFailure(kind: KubeKindName, cause: string): void {
    const { log, metrics, timings } = this.#parts;
    metrics.count('watchErrors', { kind });
    if (this.#logged.has(cause)) return;
    log.warn('cannot follow the cluster', { kind, cause });
    this.#logged.add(cause);
    setTimeout(() => this.#logged.delete(cause), timings.slowRetry).unref();
  }
}
