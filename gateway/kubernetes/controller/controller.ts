import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { KubeConfig } from '@kubernetes/client-node';
import type { Address } from '../../../src/address.ts';
import type { Target } from '../../../src/client/target.ts';
import type { Log } from '../../base/log.ts';
import { type KubeObject, keyOfObject } from '../objects.ts';
import type { TranslatorOptions } from '../options.ts';
import { Translator } from '../translator.ts';
import { ClusterCache } from './cluster-cache.ts';
import { standForElection } from './election.ts';
import { GatewayLink } from './gateway-link.ts';
import { openHealthServer } from './health-server.ts';
import { KubeApi, type NamespacedName } from './kube-api.ts';
import { Lease } from './lease.ts';
import { Metrics, reading } from './metrics.ts';
import { pause } from './pause.ts';
import { followAddresses } from './published-service.ts';
import { Reconciler } from './reconciler.ts';
import { saysTheSame } from './slim.ts';
import { type StatusParts, StatusWriter } from './status-writer.ts';
import { Term } from './term.ts';
import { DEFAULT_TIMINGS, type Timings } from './timings.ts';

export interface ControllerOptions {
  readonly kubeconfig: KubeConfig;
  readonly gateway: Target;
  readonly translation: TranslatorOptions;
  /** None means all. */
  readonly namespaces: readonly string[];
  readonly lease: NamespacedName;
  readonly electsLeader: boolean;
  readonly listen?: Address;
  readonly publishService?: NamespacedName;
  readonly timings?: Partial<Timings>;
  readonly log: Log;
}

/** Follows the cluster all the time, and writes while it leads. */
export class Controller {
  readonly #options: ControllerOptions;
  readonly #parts: StatusParts;
  readonly #translator: Translator;
  readonly #stopping = new AbortController();
  #office: { readonly reconciler: Reconciler; readonly statuses: StatusWriter } | undefined;
  #server: Server | undefined;
  #running: Promise<unknown> | undefined;

  private constructor(options: ControllerOptions) {
    const timings = { ...DEFAULT_TIMINGS, ...options.timings };
    const shared = {
      api: new KubeApi(options.kubeconfig, timings.answer),
      timings,
      log: options.log,
      metrics: new Metrics(),
    };
    const cache = new ClusterCache(options.namespaces, { ...shared, onChange: this.#onChange.bind(this) });
    const identity = `${hostname()}_${randomUUID()}`;
    this.#options = options;
    this.#parts = { ...shared, cache, identity, homeNamespace: options.lease.namespace };
    this.#translator = new Translator(options.translation);
    setMaxListeners(0, this.#stopping.signal);
  }

  /** Resolves once it listens. It waits for the cluster and the gateway in the background, however long they take. */
  static async start(options: ControllerOptions): Promise<Controller> {
    const controller = new Controller(options);
    await controller.#start();
    return controller;
  }

  get address(): Address | undefined {
    const bound = this.#server?.address() as AddressInfo | undefined;
    return bound && { host: bound.address, port: bound.port };
  }

  /** Stops writing, and then gives up the Lease. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
    this.#server?.close().closeAllConnections();
  }

  async #start(): Promise<void> {
    const { listen, lease, electsLeader } = this.#options;
    const { api, cache, identity, timings, log } = this.#parts;
    const { signal } = this.#stopping;
    if (listen)
      this.#server = await openHealthServer(listen, {
        whyNotReady: () => cache.whyNotSynced,
        scrape: () => this.#scrape(),
      });
    const candidate = { timings, log, isFit: () => this.#catchUp(), lead: (term: Term) => this.#lead(term) };
    const leading = this.#untilFit().then(() =>
      electsLeader ? standForElection(new Lease(api, lease, identity, timings), candidate, signal) : this.#leadAlone(),
    );
    this.#running = Promise.all([cache.run(signal), leading]);
  }

  #onChange(before: KubeObject | undefined, after: KubeObject | undefined): void {
    if (before && after && saysTheSame(before, after)) {
      this.#office?.statuses.recheck(keyOfObject(after));
      return;
    }
    if (after) this.#translator.set(after);
    else if (before) this.#translator.delete(before);
    this.#office?.reconciler.queue.wake();
  }

  /**
   * A follower translates too, so that it takes over with little left to do. One whose copy of the cluster may be
   * behind must not lead: it would prune what the last leader wrote.
   */
  #catchUp(): boolean {
    const { cache } = this.#parts;
    if (cache.whyNotSynced === undefined) this.#translator.refresh();
    return cache.isCurrent;
  }

  async #untilFit(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted && !this.#catchUp()) await pause(this.#parts.timings.fastRetry / 10, signal);
    if (!signal.aborted) this.#parts.log.notice('has read the cluster');
  }

  async #leadAlone(): Promise<void> {
    if (this.#stopping.signal.aborted) return;
    const term = new Term();
    this.#stopping.signal.addEventListener('abort', () => term.end());
    await this.#lead(term);
  }

  async #lead(term: Term): Promise<void> {
    const { gateway, translation, publishService } = this.#options;
    const parts = this.#parts;
    parts.log.notice('leading', { identity: parts.identity });
    const statuses = new StatusWriter(term, parts);
    const reconciler = new Reconciler(term, {
      ...parts,
      translator: this.#translator,
      gateway: new GatewayLink(gateway, translation.owner, term, parts.metrics),
      secrets: () => parts.cache.all('Secret'),
      verdicts: (key, verdict) => statuses.tell(key, verdict),
    });
    this.#office = { reconciler, statuses };
    await Promise.all([
      reconciler.run(),
      statuses.run(),
      publishService && followAddresses(publishService, parts, (addresses) => statuses.publish(addresses), term.signal),
    ]);
    this.#office = undefined;
  }

  #scrape(): Promise<Buffer> {
    const { cache, metrics } = this.#parts;
    const office = this.#office;
    return metrics.scrape([
      reading('leader', office !== undefined),
      reading('cacheCurrent', cache.isCurrent),
      ...cache.informers.map(({ kind, objects }) => reading('objects', objects.size, { kind })),
      ...(office
        ? [
            reading('gatewayUp', office.reconciler.isGatewayUp),
            reading('unsyncedObjects', office.statuses.unsyncedCount),
            reading('queueDepth', office.reconciler.queue.size, { queue: 'rules' }),
            reading('queueDepth', office.statuses.queue.size, { queue: 'statuses' }),
          ]
        : []),
    ]);
  }
}
