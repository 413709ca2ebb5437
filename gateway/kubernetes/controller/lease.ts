import { canonicalJson, type JsonObject } from '../../../src/json.ts';
import { apiPath, hasStatus, type KubeApi, type NamespacedName } from './kube-api.ts';
import type { Timings } from './timings.ts';

const API_VERSION = 'coordination.k8s.io/v1';

interface LeaseObject extends JsonObject {
  readonly spec?: {
    readonly holderIdentity?: string;
    readonly leaseDurationSeconds?: number;
    readonly leaseTransitions?: number;
  };
}

/** One candidate's dealings with a Lease. The times in it are never read, since the clocks of two nodes differ. */
export class Lease {
  readonly #api: KubeApi;
  readonly #name: NamespacedName;
  readonly #identity: string;
  readonly #timings: Timings;
  /** Another holder's last renewal, and when that runs out on this process's clock. */
  #rival = { renewal: '', until: 0 };

  constructor(api: KubeApi, name: NamespacedName, identity: string, timings: Timings) {
    this.#api = api;
    this.#name = name;
    this.#identity = identity;
    this.#timings = timings;
  }

  /** Takes or renews it. False if it is another's; it throws if that cannot be told. */
  async hold(signal: AbortSignal): Promise<boolean> {
    const lease = await this.#read(signal);
    if (this.#isAnothers(lease)) return false;
    const { holderIdentity, leaseTransitions = 0 } = lease?.spec ?? {};
    const now = new Date().toISOString().replace('Z', '000Z');
    const taking = { acquireTime: now, leaseTransitions: leaseTransitions + (lease ? 1 : 0) };
    await this.#write(lease, signal, {
      ...(holderIdentity !== this.#identity && taking),
      holderIdentity: this.#identity,
      leaseDurationSeconds: Math.ceil(this.#timings.lease / 1000),
      renewTime: now,
    });
    this.#rival = { renewal: '', until: 0 };
    return true;
  }

  /** Lets another take over without waiting. */
  async release(): Promise<void> {
    const lease = await this.#read();
    if (lease?.spec?.holderIdentity === this.#identity) await this.#write(lease, undefined, { holderIdentity: '' });
  }

  #isAnothers(lease: LeaseObject | undefined): boolean {
    // The holder of a Lease that was deleted does not know it yet.
    if (lease) {
      const { holderIdentity, leaseDurationSeconds = this.#timings.lease / 1000 } = lease.spec ?? {};
      if (!holderIdentity || holderIdentity === this.#identity) return false;
      const renewal = canonicalJson(lease.spec);
      if (renewal !== this.#rival.renewal)
        this.#rival = { renewal, until: performance.now() + leaseDurationSeconds * 1000 };
    }
    return performance.now() < this.#rival.until;
  }

  async #read(signal?: AbortSignal): Promise<LeaseObject | undefined> {
    const path = apiPath(API_VERSION, this.#name.namespace, 'leases', this.#name.name);
    try {
      return await this.#api.send<LeaseObject>({ path, signal, timeoutMs: this.#timings.renewWithin });
    } catch (error) {
      if (hasStatus(error, 404)) return undefined;
      throw error;
    }
  }

  /** The `resourceVersion` that was read makes all but one of several writers fail with 409. */
  async #write(lease: LeaseObject | undefined, signal: AbortSignal | undefined, changes: JsonObject): Promise<void> {
    const { namespace, name } = this.#name;
    await this.#api.send({
      method: lease ? 'PUT' : 'POST',
      path: apiPath(API_VERSION, namespace, 'leases', ...(lease ? [name] : [])),
      body: {
        apiVersion: API_VERSION,
        kind: 'Lease',
        metadata: lease?.metadata ?? { namespace, name },
        spec: { ...lease?.spec, ...changes },
      },
      signal,
      timeoutMs: this.#timings.renewWithin,
    });
  }
}
