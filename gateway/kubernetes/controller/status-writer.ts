import { describeError } from '../../../src/errors.ts';
import type { JsonObject } from '../../../src/json.ts';
import type { Log } from '../../base/log.ts';
import { KUBE_KINDS, type KubeObject } from '../objects.ts';
import type { ClusterCache } from './cluster-cache.ts';
import { apiPath, hasStatus, type KubeApi, type KubeCall, waitAskedBy } from './kube-api.ts';
import type { Metrics } from './metrics.ts';
import { pause } from './pause.ts';
import { eventFor, showsVerdict, statusChange } from './status.ts';
import type { Term } from './term.ts';
import type { Timings } from './timings.ts';
import type { Verdict } from './verdict.ts';
import { WorkQueue } from './work-queue.ts';

export interface StatusParts {
  readonly api: KubeApi;
  readonly cache: ClusterCache;
  readonly timings: Timings;
  readonly log: Log;
  readonly metrics: Metrics;
  readonly identity: string;
  /** Where the Events of cluster-wide objects go. */
  readonly homeNamespace: string;
}

interface Entry {
  verdict: Verdict;
  /** The gist of the last verdict that needs no more Event. */
  announced: string | undefined;
  /** The cache lags behind a patch, and a CRD may drop some of its fields: neither is a reason to send it again. */
  patched?: { readonly gist: string; readonly versions: readonly unknown[] };
}

const gistOf = ({ object, reason, message }: Verdict): string => `${object.metadata.generation} ${reason} ${message}`;

/** Writes verdicts into statuses and Events, one call at a time, and bad news first. */
export class StatusWriter {
  readonly queue: WorkQueue;
  readonly #term: Term;
  readonly #parts: StatusParts;
  readonly #entries = new Map<string, Entry>();
  #addresses: readonly JsonObject[] | undefined;
  #lastWarning = Number.NEGATIVE_INFINITY;

  constructor(term: Term, parts: StatusParts) {
    this.queue = new WorkQueue(parts.timings, term.signal);
    this.#term = term;
    this.#parts = parts;
  }

  get unsyncedCount(): number {
    return [...this.#entries.values()].filter(({ verdict }) => !verdict.isSynced).length;
  }

  tell(key: string, verdict: Verdict | undefined): void {
    const known = this.#entries.get(key);
    if (!verdict) return void this.#entries.delete(key);
    const isKnown = known !== undefined && known.verdict.object.metadata.uid === verdict.object.metadata.uid;
    if (isKnown && gistOf(known.verdict) === gistOf(verdict)) return;
    if (!verdict.isSynced) this.#parts.log.warn(`${key} is not synced`, { cause: verdict.message });
    const current = this.#parts.cache.latest(verdict.object) ?? verdict.object;
    if (isKnown) known.verdict = verdict;
    else this.#entries.set(key, { verdict, announced: isOldNews(verdict, current) ? gistOf(verdict) : undefined });
    this.queue.add(key, { isUrgent: isKnown || !verdict.isSynced });
  }

  /** For an object whose status changed. */
  recheck(key: string): void {
    if (this.#entries.has(key)) this.queue.add(key);
  }

  /** Sets what Ingresses show as their addresses. */
  publish(addresses: readonly JsonObject[]): void {
    this.#addresses = addresses;
    for (const [key, { verdict }] of this.#entries) if (verdict.object.kind === 'Ingress') this.queue.add(key);
  }

  async run(): Promise<void> {
    while (!this.#term.isOver) {
      const key = this.queue.take();
      if (key === undefined) await this.queue.wait();
      else await this.#write(key);
    }
  }

  async #write(key: string): Promise<void> {
    const entry = this.#entries.get(key);
    const current = entry && this.#parts.cache.latest(entry.verdict.object);
    // An object that has changed since is about to get another verdict.
    if (!entry || !current || current.metadata.generation !== entry.verdict.object.metadata.generation)
      return this.queue.forget(key);
    let failure: unknown;
    // One may be allowed where the other is not.
    for (const step of [() => this.#patch(entry, current), () => this.#announce(entry)]) {
      await step().catch((error: unknown) => {
        failure = error;
      });
    }
    if (failure === undefined || this.#term.isOver) return this.queue.forget(key);
    this.queue.retry(key);
    if (hasStatus(failure, 409) || performance.now() - this.#lastWarning < this.#parts.timings.slowRetry) return;
    this.#lastWarning = performance.now();
    this.#parts.log.warn('cannot write a status or an Event', { object: key, cause: describeError(failure) });
  }

  async #patch(entry: Entry, current: KubeObject): Promise<void> {
    const { namespace, name, resourceVersion } = current.metadata;
    const status = statusChange(current, entry.verdict, this.#addresses);
    const gist = gistOf(entry.verdict) + JSON.stringify(this.#addresses);
    if (!status || (entry.patched?.gist === gist && entry.patched.versions.includes(resourceVersion))) return;
    const path = apiPath(current.apiVersion, namespace, KUBE_KINDS[current.kind].plural, name, 'status');
    // With the version, the patch cannot land on an object that was made again, nor undo another's condition.
    const after = await this.#send('status', {
      method: 'PATCH',
      path,
      body: { metadata: { resourceVersion }, status },
    });
    entry.patched = { gist, versions: [resourceVersion, after?.metadata.resourceVersion] };
  }

  async #announce(entry: Entry): Promise<void> {
    const { verdict } = entry;
    if (entry.announced === gistOf(verdict)) return;
    const namespace = verdict.object.metadata.namespace ?? this.#parts.homeNamespace;
    const body = eventFor(verdict, namespace, this.#parts.identity);
    await this.#send('event', { method: 'POST', path: apiPath('v1', namespace, 'events'), body });
    entry.announced = gistOf(verdict);
  }

  /** Gives nothing where the object is gone, or its CRD has no status. */
  async #send(type: string, call: KubeCall): Promise<KubeObject | undefined> {
    const { api, metrics, timings } = this.#parts;
    if (this.#term.isOver) return undefined;
    let result = 'failed';
    let askedMs = 0;
    try {
      const answer = await api.send<KubeObject>({ ...call, signal: this.#term.signal });
      result = 'done';
      return answer;
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      askedMs = waitAskedBy(error);
      throw error;
    } finally {
      metrics.count('clusterWrites', { type, result });
      await pause(Math.max(timings.statusPause, askedMs), this.#term.signal);
    }
  }
}

/** Whether an earlier leader has told this verdict, as far as can be known without reading Events. */
function isOldNews(verdict: Verdict, current: KubeObject): boolean {
  return current.kind === 'Ingress' ? verdict.isSynced && !verdict.wasWritten : showsVerdict(current, verdict);
}
