import { describeError, errorCode, GwError } from '../../../src/errors.ts';
import { type JsonObject, valueAt } from '../../../src/json.ts';
import { KUBE_KINDS, type KubeKindName, type KubeObject, keyOfObject } from '../objects.ts';
import type { Discovery } from './discovery.ts';
import { apiPath, apiVersionOf, hasStatus, type KubeApi, KubeApiError, waitAskedBy } from './kube-api.ts';
import { pause } from './pause.ts';
import { FIELD_SELECTORS, slim } from './slim.ts';
import type { Timings } from './timings.ts';

const PAGE_SIZE = '500';
const SETBACKS_WHILE_AWAY = 2;

export interface InformerParts {
  readonly api: KubeApi;
  readonly discovery: Discovery;
  readonly timings: Timings;
  onFailure(kind: KubeKindName, cause: string): void;
  /** Without `after`, the object is gone. */
  onChange(before: KubeObject | undefined, after: KubeObject | undefined): void;
}

interface Page {
  readonly items?: readonly JsonObject[] | null;
  readonly metadata?: { readonly resourceVersion?: string; readonly continue?: string };
}

/** Where a watch goes on from. */
interface Position {
  readonly apiVersion: string;
  resourceVersion: string;
}

/** A copy of one kind's objects, in one namespace or in all. Whatever fails, it keeps what it has and tries again. */
export class Informer {
  readonly kind: KubeKindName;
  readonly objects = new Map<string, KubeObject>();
  hasSynced = false;
  /** Why the copy may be behind. */
  problem: string | undefined = 'not listed yet';
  readonly #namespace: string | undefined;
  readonly #parts: InformerParts;
  #position: Position | undefined;

  constructor(kind: KubeKindName, namespace: string | undefined, parts: InformerParts) {
    this.kind = kind;
    this.#namespace = namespace;
    this.#parts = parts;
  }

  async run(signal: AbortSignal): Promise<void> {
    const { timings } = this.#parts;
    for (let setbacks = 0; !signal.aborted; ) {
      const started = performance.now();
      let isUnreachable = false;
      let askedMs = 0;
      try {
        this.#position ??= await this.#relist(signal);
        await (this.#position ? this.#watch(this.#position, signal) : pause(timings.discovery, signal));
      } catch (error) {
        if (!signal.aborted) this.#fail(error);
        isUnreachable = errorCode(error) === 'KUBE_UNREACHABLE';
        askedMs = waitAskedBy(error);
      }
      const lasted = performance.now() - started;
      if (lasted >= timings.discovery) setbacks = 0;
      // Asking a server that is away costs it nothing, and no controller leads until its return is noticed.
      if (isUnreachable) setbacks = Math.min(setbacks, SETBACKS_WHILE_AWAY);
      // Also after a watch that ended well: a server may end each one at once.
      const backOff = Math.min((timings.fastRetry / 4) * 2 ** setbacks++, timings.discovery);
      await pause(Math.max(askedMs, backOff * (0.5 + Math.random() / 2) - lasted), signal);
    }
  }

  #fail(error: unknown): void {
    // A lost connection can go on where it was. A refusal may be about the place, or about the CRD's version.
    if (error instanceof KubeApiError && error.status !== 429) this.#position = undefined;
    this.problem = errorCode(error) === 'ECONNRESET' ? 'the connection was cut, or fell silent' : describeError(error);
    if (!hasStatus(error, 410)) this.#parts.onFailure(this.kind, this.problem);
  }

  /** Gives nothing for a CRD that is not installed. */
  async #relist(signal: AbortSignal): Promise<Position | undefined> {
    const kind = KUBE_KINDS[this.kind];
    const served = await this.#parts.discovery.versionOf(kind, signal);
    // A server that is starting may leave a CRD out of discovery, but answers a list of it with 503.
    const apiVersion = apiVersionOf(kind, served ?? String(kind.versions[0]));
    const listed = new Map<string, KubeObject>();
    const resourceVersion = await this.#list(apiVersion, listed, signal).catch((error: unknown) => {
      if (served !== undefined || !hasStatus(error, 403, 404) || (hasStatus(error, 403) && this.objects.size > 0))
        throw error;
    });
    for (const [key, object] of this.objects) if (!listed.has(key)) this.#remove(object);
    for (const object of listed.values()) this.#put(object);
    this.hasSynced = true;
    this.problem = undefined;
    return resourceVersion ? { apiVersion, resourceVersion } : undefined;
  }

  async #list(apiVersion: string, into: Map<string, KubeObject>, signal: AbortSignal): Promise<string> {
    for (let next: string | undefined; ; ) {
      const { items, metadata } = await this.#parts.api.send<Page>({
        path: this.#path(apiVersion),
        query: { limit: PAGE_SIZE, continue: next, fieldSelector: FIELD_SELECTORS[this.kind] },
        signal,
      });
      if (items === undefined || !metadata?.resourceVersion) throw new GwError('KUBE_API', 'the answer is not a list');
      for (const object of (items ?? []).map((item) => slim(this.kind, apiVersion, item)))
        into.set(keyOfObject(object), object);
      if (!metadata.continue) return metadata.resourceVersion;
      next = metadata.continue;
    }
  }

  async #watch(position: Position, signal: AbortSignal): Promise<void> {
    const { api, timings } = this.#parts;
    const events = await api.watch({
      path: this.#path(position.apiVersion),
      query: {
        resourceVersion: position.resourceVersion,
        allowWatchBookmarks: 'true',
        timeoutSeconds: String(Math.ceil(timings.watch / 1000)),
        fieldSelector: FIELD_SELECTORS[this.kind],
      },
      // A watch that the server does not end in time is on a dead connection.
      timeoutMs: timings.watch + timings.answer,
      signal,
    });
    this.problem = undefined;
    for await (const { type, object } of events) {
      if (type === 'DELETED') this.#remove(slim(this.kind, position.apiVersion, object));
      else if (type !== 'BOOKMARK') this.#put(slim(this.kind, position.apiVersion, object));
      position.resourceVersion = String(valueAt(object, ['metadata', 'resourceVersion']));
    }
  }

  #put(object: KubeObject): void {
    const key = keyOfObject(object);
    const before = this.objects.get(key);
    this.objects.set(key, object);
    this.#parts.onChange(before, object);
  }

  #remove(object: KubeObject): void {
    const key = keyOfObject(object);
    const known = this.objects.get(key);
    // With another uid, the deletion is of an earlier object of this name.
    if (!known || known.metadata.uid !== object.metadata.uid) return;
    this.objects.delete(key);
    this.#parts.onChange(known, undefined);
  }

  #path(apiVersion: string): string {
    return apiPath(apiVersion, this.#namespace, KUBE_KINDS[this.kind].plural);
  }
}
