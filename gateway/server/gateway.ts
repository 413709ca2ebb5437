import { rm } from 'node:fs/promises';
import { formatAddress } from '../../src/address.ts';
import type { GatewayStatus } from '../../src/client/types.ts';
import { keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { kindNames } from '../../src/resources/kinds.ts';
import { APISIX_VERSION, VERSION } from '../../src/version.ts';
import { ADMIN_SERVER_NAME, createAdminApi } from '../admin/admin-api.ts';
import { type AdminHandler, serveAdmin } from '../admin/admin-request.ts';
import { presentRule } from '../admin/apply-api.ts';
import { createControlApi } from '../admin/control/control-api.ts';
import { createStatusApi } from '../admin/control/status-api.ts';
import { faultyObjects } from '../admin/faulty-objects.ts';
import { gatewayReadings } from '../admin/gateway-readings.ts';
import { GwApi } from '../admin/gw-api.ts';
import { History } from '../admin/history/history.ts';
import { withStoredKey } from '../admin/key-file.ts';
import { createMetricsApi } from '../admin/metrics-api.ts';
import type { Log } from '../base/log.ts';
import { SerialQueue } from '../base/serial-queue.ts';
import { each, type Work } from '../base/time-slices.ts';
import { http1Acceptor } from '../http/acceptors.ts';
import { HeaderName } from '../http/headers.ts';
import { type ListenAddress, Listener } from '../http/listener.ts';
import { UdpListener } from '../pipeline/stream/udp.ts';
import { builtInPlugins } from '../plugins/built-in.ts';
import { type Followers, RuleFeed } from '../rules/rule-feed.ts';
import type { NodeFacts } from '../sdk/node-facts.ts';
import type { Plugin } from '../sdk/plugin.ts';
import { SecretResolver } from '../secrets/resolver.ts';
import { rereadPluginSettings } from '../settings/resolve.ts';
import { DRAIN_MS, type PluginSettings, type Settings } from '../settings/settings.ts';
import { LocalState } from '../state/local-state.ts';
import { SharedStateServer } from '../state/shared-state-server.ts';
import type { Store } from '../store/store.ts';
import { Collector } from '../telemetry/collector.ts';
import { keptLog, LogTail } from '../telemetry/log-tail.ts';
import type { Reading } from '../telemetry/metrics/exposition.ts';
import { Watchers } from '../telemetry/watch/watchers.ts';
import type { ServerCertificate } from '../tls/server-certificates.ts';
import { tlsAcceptor } from '../tls/terminator.ts';
import { DiscoveryWatches } from '../upstream/discovery/watches.ts';
import { HealthMonitor } from '../upstream/health/monitor.ts';
import { BackgroundServices } from './background-services.ts';
import { ClusterMembership } from './cluster-membership.ts';
import { type BoundPort, DataPlane } from './data-plane.ts';
import { nodeId } from './node-id.ts';
import { nameOfStore, openStore } from './open-store.ts';
import { createRuntime, type Primary, type Runtime } from './runtime.ts';
import type { WorkerPool } from './workers/pool.ts';

interface Closable {
  close(drainMs: number): void | Promise<void>;
}

/** Resolves once the stored rules are serving. `plugins` stands in for the built-in ones, but not in workers. */
export async function startGateway(
  settings: Settings,
  log: Log,
  plugins: readonly Plugin[] = builtInPlugins,
): Promise<Gateway> {
  const gateway = new Gateway(settings, log, plugins);
  try {
    await gateway.start();
    return gateway;
  } catch (error) {
    await gateway.close(0);
    throw error;
  }
}

/** The primary process: it puts the parts together, and carries the traffic itself unless there are workers. */
export class Gateway {
  readonly ports: BoundPort[] = [];
  /** Where the admin key is kept, unless it was given. */
  adminKeyFile: string | undefined;
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #logTail = new LogTail();
  readonly #startedAt = Date.now();
  /** By the clock that nobody sets. */
  readonly #upSince = performance.now();
  readonly #counters = new LocalState();
  readonly #sharedState: SharedStateServer;
  readonly #monitor: HealthMonitor;
  readonly #discovery: DiscoveryWatches;
  readonly #runtime: Runtime;
  readonly #collector: Collector;
  /** Closed in this order: what carries traffic, what reports on it, and what both rest on. */
  readonly #parts: Record<'traffic' | 'reporting' | 'base', Closable[]> = { traffic: [], reporting: [], base: [] };
  readonly #reloads = new SerialQueue();
  #feed: RuleFeed | undefined;
  #services: BackgroundServices | undefined;
  #id: string | undefined;
  #store: Store | undefined;
  #workers: WorkerPool | undefined;
  #phase: 'starting' | 'serving' | 'stopping' = 'starting';

  constructor(settings: Settings, printed: Log, plugins: readonly Plugin[]) {
    const log = keptLog(printed, settings.logLevel, this.#logTail.add);
    this.#settings = settings;
    this.#log = log;
    this.#sharedState = new SharedStateServer(settings.cacheZones, this.#counters.keyValues, log);
    const primary: Primary = {
      sharedState: this.#sharedState,
      counters: (scope) => this.#counters.counters(scope),
      reportHealth: (report) => this.#monitor.report(report),
      discover: (query) => this.#discovery.discover(query),
      scrape: () => this.#collector.scrape(),
      node: this.#node,
      deliver: (catches) => this.#collector.taps.deliver(catches),
    };
    this.#runtime = createRuntime(settings, plugins, primary, log);
    const readings = (): Reading[] => gatewayReadings(this.#store as Store, this.#runtime.rules.catalog, this.#monitor);
    const { catalog } = this.#runtime.rules;
    const watchers = new Watchers({
      allRules: () => catalog.everything(),
      rule(ref) {
        const stored = catalog.get(ref);
        return stored && presentRule(stored);
      },
      health: () => this.#monitor.nodes(),
    });
    this.#collector = new Collector(
      settings.telemetry,
      settings.dataDir,
      this.#runtime.telemetry,
      readings,
      watchers,
      log,
    );
    this.#monitor = new HealthMonitor((news) => {
      this.#runtime.health.post(news);
      this.#workers?.postHealth(news);
    }, log);
    const { outbound } = this.#runtime.rules.environment;
    this.#discovery = new DiscoveryWatches(settings.discovery, { outbound, log }, (news) => {
      this.#runtime.discovery.post(news);
      this.#workers?.postNodes(news);
    });
    this.#parts.base.push(
      this.#counters,
      this.#sharedState,
      this.#monitor,
      this.#discovery,
      this.#runtime,
      this.#collector,
    );
  }

  async start(): Promise<void> {
    const { admin, proxy, control, statusApi, dataDir, telemetry } = this.#settings;
    const { rules } = this.#runtime;
    const log = this.#log;
    (await this.#preparePlugins(this.#settings.plugins))();
    this.#logNotices();
    const { store, history, secrets } = await this.#loadRules();
    const { access, file } = admin.listen
      ? withStoredKey(admin.access, dataDir)
      : { access: admin.access, file: undefined };
    this.adminKeyFile = file;
    const facts = { id: () => this.#nodeId, startedAt: this.#startedAt, status: () => this.status() };
    const membership = new ClusterMembership(store, facts, log);
    const reloadPlugins = (): Promise<void> => this.#reloadPlugins();
    const adminApi = createAdminApi({
      access,
      cors: admin.cors,
      store,
      rules,
      log,
      gw: new GwApi({
        ...{ access, rules, store, history, secrets },
        monitor: this.#monitor,
        collector: this.#collector,
        logTail: this.#logTail,
        cluster: () => membership.list(),
        stage: () => ({
          rules,
          proxy,
          ports: { http: this.#portOf('http') ?? 80, https: this.#portOf('https') ?? 443 },
        }),
        status: () => this.status(),
      }),
      reloadPlugins,
    });

    await this.#startTraffic(adminApi);
    // Not in the workers: they would share the port, and one client's datagrams would land in several sessions.
    for (const address of proxy.udpPorts) {
      const listener = await UdpListener.open(address, { rules, observer: this.#runtime.telemetry.streams, log });
      this.#parts.traffic.push(listener);
      this.ports.push({ serves: 'udp', address: listener.address });
    }
    const status = createStatusApi(() => this.#whyNotReady());
    await this.#serveApi('admin', admin.listen, adminApi, this.#parts.traffic, admin.certificate);
    const controlApi = createControlApi({ rules, monitor: this.#monitor, reloadPlugins, otherwise: status });
    await this.#serveApi('control', control, controlApi, this.#parts.reporting);
    const metricsApi = createMetricsApi(telemetry.metricsPath, () => this.#collector.scrape());
    await this.#serveApi('metrics', telemetry.metrics, metricsApi, this.#parts.reporting);
    await this.#serveApi('status', statusApi, status, this.#parts.reporting);
    const services = new BackgroundServices(this.#runtime.plugins, { log, cluster: store.cluster, node: this.#node });
    this.#services = services;
    this.#parts.reporting.push(services);
    await this.#reloads.run(() => services.restart());
    this.#parts.reporting.push(membership);
    membership.join();
    this.#phase = 'serving';
  }

  status(): GatewayStatus {
    const { description, revision, problem, readOnly } = this.#store as Store;
    const listeners: Record<string, string[]> = {};
    for (const { serves, address } of this.ports)
      listeners[serves] = [...(listeners[serves] ?? []), formatAddress(address)];
    return {
      version: VERSION,
      apisix_version: APISIX_VERSION,
      pid: process.pid,
      workers: this.#workers?.servingPids ?? [],
      uptime_seconds: Math.floor((performance.now() - this.#upSince) / 1000),
      listeners,
      store: { ...description, revision, problem, read_only: readOnly },
      faulty: faultyObjects(this.#runtime.rules, this.#store as Store),
      objects: Object.fromEntries(kindNames.map((kind) => [kind, this.#runtime.rules.catalog.all(kind).size])),
    };
  }

  async close(drainMs = DRAIN_MS): Promise<void> {
    this.#phase = 'stopping';
    const { traffic, reporting, base } = this.#parts;
    this.#collector.taps.close();
    this.#collector.watchers.close();
    this.#logTail.close();
    await Promise.all(traffic.map((part) => part.close(drainMs)));
    await Promise.all(reporting.map((part) => part.close(0)));
    await Promise.all(base.map((part) => part.close(0)));
    await rm(this.#settings.scratchDir, { recursive: true, force: true });
  }

  get #nodeId(): string {
    this.#id ??= nodeId(this.#settings.node, this.#settings.dataDir, this.#log);
    return this.#id;
  }

  readonly #node = async (): Promise<NodeFacts> => {
    const etcdVersion = await this.#store?.cluster?.version();
    return { id: this.#nodeId, startedAt: this.#startedAt, etcdVersion, ...(await this.#collector.traffic()) };
  };

  #portOf(wanted: BoundPort['serves']): number | undefined {
    return this.ports.find(({ serves }) => serves === wanted)?.address.port;
  }

  #logNotices(): void {
    const { notices, plugins } = this.#settings;
    const lacking = (plugins.enabled ?? []).filter(
      (name) => !this.#runtime.rules.environment.registry.plugins.has(name),
    );
    for (const notice of notices) this.#log.notice(notice);
    if (lacking.length > 0) this.#log.notice(`gw lacks these plugins, which config.yaml lists: ${lacking.join(', ')}`);
    const { stream } = this.#runtime.rules.environment.registry;
    const lackingForStreams = (plugins.enabledForStreams ?? []).filter((name) => !stream.plugins.has(name));
    if (lackingForStreams.length > 0)
      this.#log.notice(`gw lacks these stream plugins, which config.yaml lists: ${lackingForStreams.join(', ')}`);
  }

  #preparePlugins(wanted: PluginSettings): Promise<() => () => void> {
    return this.#runtime.plugins.prepare(wanted, (error) => {
      throw error;
    });
  }

  #reloadPlugins(): Promise<void> {
    return this.#reloads.run(async () => {
      const wanted = rereadPluginSettings(this.#settings.plugins);
      const install = await this.#preparePlugins(wanted);
      await this.#feed?.recompile(install, () => this.#workers?.reloadPlugins(wanted));
      await this.#services?.restart();
    });
  }

  async #loadRules(): Promise<{ store: Store; history: History; secrets: SecretResolver }> {
    const { rules } = this.#runtime;
    const followers: Followers = {
      prepare: (update, isLarge) => this.#workers?.prepareUpdate(update, isLarge),
      follow: (changed) => {
        this.#collector.watchers.noteChanges(changed);
        this.#collector.changes.note(changed);
        return this.#followUpstreams(changed);
      },
    };
    const secrets = new SecretResolver(rules.environment.outbound, this.#log);
    const feed = new RuleFeed(rules, secrets, followers, this.#log);
    this.#feed = feed;
    this.#parts.base.push(feed, secrets);
    const { store: wanted, dataDir, maxRevisions } = this.#settings;
    const store = await openStore(wanted, dataDir, rules, this.#log);
    this.#store = store;
    const history = new History({ dataDir, source: nameOfStore(wanted), maxRevisions }, store, rules, this.#log);
    this.#parts.base.push({ close: () => store.close().finally(() => history.close()) });
    await store.follow(
      async (changes, revisions, progress) => {
        const record = await history.prepare(revisions, progress);
        await Promise.all([record(), feed.take(changes)]);
      },
      await history.open(),
    );
    return { store, history, secrets };
  }

  *#followUpstreams(changed: readonly ResourceRef[]): Work {
    const { rules } = this.#runtime;
    yield* this.#discovery.follow(changed, (ref) => rules.upstreamsIn(ref));
    yield* each(changed, (ref) => this.#monitor.update(keyOf(ref), rules.upstreamsIn(ref)));
  }

  async #startTraffic(admin: AdminHandler): Promise<void> {
    const [settings, runtime, log] = [this.#settings, this.#runtime, this.#log];
    if (settings.workers > 1) {
      const { WorkerPool } = await import('./workers/pool.ts');
      this.#workers = await WorkerPool.prepare(settings, {
        runtime,
        counters: this.#counters,
        sharedState: this.#sharedState,
        collector: this.#collector,
        logTail: this.#logTail,
        admin,
        node: this.#node,
        log,
      });
      this.#collector.workers = this.#workers;
    }
    const carrier = this.#workers ?? (await DataPlane.open(settings, runtime, serveAdmin(admin), log));
    this.#parts.traffic.push(carrier);
    this.ports.push(...carrier.ports);
    await this.#workers?.start();
  }

  async #serveApi(
    serves: BoundPort['serves'],
    address: ListenAddress | undefined,
    api: AdminHandler,
    closesWith: Closable[],
    certificate?: ServerCertificate,
  ): Promise<void> {
    const { tls, limits } = this.#settings.proxy;
    const plain = http1Acceptor({
      handler: serveAdmin(api),
      // The Admin API has a body limit of its own.
      limits: { ...limits, maxBodyBytes: Number.POSITIVE_INFINITY },
      serverHeader: new HeaderName('Server').with(ADMIN_SERVER_NAME),
      log: this.#log,
    });
    const secure = { ...tls, alpn: ['http/1.1'], timeoutMs: limits.headTimeoutMs, log: this.#log };
    const accept = certificate
      ? tlsAcceptor({ ...secure, certificates: { find: () => certificate }, leavesRefusalToInner: true }, plain)
      : plain;
    const listener = address && (await Listener.openIfFree(address, accept, this.#log));
    if (!listener) return;
    closesWith.push(listener);
    this.ports.push({ serves, address: listener.address, ...(certificate && { scheme: 'https' }) });
  }

  /** Being cut off from the store is no reason: the last rules keep serving. */
  #whyNotReady(): string | undefined {
    if (this.#phase !== 'serving') return `the gateway is ${this.#phase}`;
    if (this.#store?.pushes && !this.#store.pushes.latest) return 'no configuration has been pushed yet';
    if (this.#runtime.rules.globalRefusal) return 'a global rule cannot be used, so requests get 503; see `gw doctor`';
    const wanted = this.#settings.workers;
    const serving = this.#workers?.servingPids.length ?? wanted;
    return serving < wanted ? `${serving} of ${wanted} workers are serving` : undefined;
  }
}
