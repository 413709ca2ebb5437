import cluster, { type Worker } from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { describeError, GwError } from '../../../src/errors.ts';
import { type AdminHandler, AdminRequest } from '../../admin/admin-request.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { runInSlices } from '../../base/time-slices.ts';
import { flushThisTurn } from '../../base/turn.ts';
import { headerListOf } from '../../http/http2-headers.ts';
import type { RulesUpdate } from '../../rules/rules.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import type { PluginSettings, Settings } from '../../settings/settings.ts';
import type { LocalState } from '../../state/local-state.ts';
import type { News } from '../../state/shared-state-link.ts';
import type { SharedStateServer } from '../../state/shared-state-server.ts';
import { FLUSH_MS } from '../../telemetry/batch-manager.ts';
import type { Collector, Reporters } from '../../telemetry/collector.ts';
import type { LogTail } from '../../telemetry/log-tail.ts';
import type { Taps } from '../../telemetry/tap/capture.ts';
import type { Report, Wanted } from '../../telemetry/telemetry.ts';
import type { DiscoveryNews } from '../../upstream/discovery/board.ts';
import type { HealthNews } from '../../upstream/health/board.ts';
import type { BoundPort } from '../data-plane.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import type { Runtime } from '../runtime.ts';
import type { PrimaryCalls, RelayedRequest, WorkerCalls } from './calls.ts';
import { counterCalls } from './remote-counters.ts';
import { reservePorts } from './reserve-ports.ts';
import { type ArgsOf, Rpc, type RpcMessage } from './rpc.ts';
import { splitUpdate } from './update-parts.ts';

/** A worker that takes longer over a change is replaced, so that no reply is given while one serves old rules. */
const UPDATE_TIMEOUT_MS = 5000;
const UPDATE_TIME_PER_OBJECT_MS = 1;
const BEAT_MS = 1000;
/** Counted rather than timed, so that a pause of the whole machine kills nobody. */
const MOST_MISSED_BEATS = 10;
const QUICK_DEATH_MS = 2000;
const RESTART_PAUSE_MS = 500;
const EXIT_GRACE_MS = FLUSH_MS + 2000;
/** A scrape does not wait longer for a worker that is busy. */
const REPORT_TIMEOUT_MS = 2000;
const SCRAPE_PIECE_BYTES = 1024 * 1024;

export interface PoolServices {
  readonly runtime: Runtime;
  readonly counters: LocalState;
  readonly sharedState: SharedStateServer;
  readonly collector: Collector;
  readonly logTail: LogTail;
  readonly admin: AdminHandler;
  node(): Promise<NodeFacts>;
  readonly log: Log;
}

interface Member {
  readonly worker: Worker;
  readonly rpc: Rpc<PrimaryCalls, WorkerCalls>;
  readonly exited: Promise<void>;
  /** Whether it has been sent the rules, and so needs their updates. */
  hasRules: boolean;
  isServing: boolean;
  /** Why it was ended, if a task failed. */
  failure?: string;
  /** How many tasks it has not finished. */
  tasks: number;
  /** For how many beats a heartbeat has been waiting; 0 if none is. */
  missedBeats: number;
  /** Keeps the parts of one update from those of the next. */
  readonly updates: SerialQueue;
  /** The timeouts of the reports that it has been asked for. */
  readonly reportTimers: Set<NodeJS.Timeout>;
}

/** A call that a worker must carry out to stay in step with the primary. */
type Task = { [Name in keyof WorkerCalls]: [Name, ...ArgsOf<WorkerCalls, Name>] }[keyof WorkerCalls];

/** The worker processes, seen from the primary. */
export class WorkerPool implements Reporters {
  readonly ports: readonly BoundPort[];
  readonly #settings: Settings;
  readonly #services: PoolServices;
  readonly #members = new Set<Member>();
  #replaces = false;
  #heartbeat: NodeJS.Timeout | undefined;

  private constructor(settings: Settings, ports: readonly BoundPort[], services: PoolServices) {
    this.#settings = settings;
    this.ports = ports;
    this.#services = services;
    services.sharedState.tellWorkers = batchNews((batch) => this.#deliver(['hear', batch], batch.length));
  }

  static async prepare(settings: Settings, services: PoolServices): Promise<WorkerPool> {
    const reserved = await reservePorts(settings.proxy.ports, services.log);
    const fixed = { ...settings, proxy: { ...settings.proxy, ports: reserved.map(({ wanted }) => wanted) } };
    return new WorkerPool(
      fixed,
      reserved.map(({ wanted, bound }) => ({ serves: wanted.serves, address: bound })),
      services,
    );
  }

  get servingPids(): number[] {
    return [...this.#members].flatMap(({ worker, isServing }) => (isServing ? (worker.process.pid ?? []) : []));
  }

  async start(): Promise<void> {
    cluster.setupPrimary({
      exec: fileURLToPath(new URL('./worker-start.cjs', import.meta.url)),
      args: [],
      execArgv: [...ENGINE_FLAGS, ...process.execArgv],
      serialization: 'advanced',
    });
    await Promise.all(Array.from({ length: this.#settings.workers }, () => this.#fork()));
    this.#replaces = true;
    this.#heartbeat = setInterval(() => this.#beat(), BEAT_MS).unref();
  }

  /**
   * Returns the step that makes every worker serve the update, and resolves when all that are alive do.
   * They compile a large one first, so that they do not serve different rules for as long as that takes.
   */
  async prepareUpdate(update: RulesUpdate, isLarge: boolean): Promise<() => Promise<unknown>> {
    const parts = await runInSlices(splitUpdate(update));
    const objects = update.changes.length + (isLarge ? this.#services.runtime.rules.catalog.size : 0);
    const prepared = new Set(isLarge ? this.#followers : []);
    await Promise.all([...prepared].map((member) => this.#sendRules(member, parts, 'prepare', objects)));
    const finish = (member: Member): Promise<void> =>
      prepared.has(member)
        ? member.updates.run(() => this.#assign(member, ['swapRules'], 0))
        : this.#sendRules(member, parts, 'apply', objects);
    return () => Promise.all(this.#followers.map(finish));
  }

  async reloadPlugins(plugins: PluginSettings): Promise<void> {
    const { size } = this.#services.runtime.rules.catalog;
    const reload = (member: Member) => this.#assign(member, ['installPlugins', plugins], size);
    await Promise.all(this.#followers.map((member) => member.updates.run(() => reload(member))));
  }

  followTaps(taps: Taps): Promise<void> {
    return this.#deliver(['followTaps', taps], 0);
  }

  async askForReports(wanted: Wanted): Promise<Report[]> {
    const ask = ({ rpc, reportTimers }: Member): Promise<Report | undefined> =>
      new Promise((resolve) => {
        const finish = (report?: Report): void => {
          clearTimeout(timer);
          reportTimers.delete(timer);
          if (report) this.#services.collector.take(report);
          resolve(report);
        };
        const timer = setTimeout(finish, REPORT_TIMEOUT_MS).unref();
        reportTimers.add(timer);
        rpc.ask('report', wanted).then(finish, () => finish());
      });
    const reports = await Promise.all([...this.#members].filter(({ isServing }) => isServing).map(ask));
    return reports.filter((report) => report !== undefined);
  }

  get #followers(): Member[] {
    return [...this.#members].filter(({ hasRules }) => hasRules);
  }

  async #deliver(task: Task, objects: number): Promise<void> {
    await Promise.all(this.#followers.map((member) => this.#assign(member, task, objects)));
  }

  #sendRules(
    member: Member,
    parts: RulesUpdate[] | Promise<RulesUpdate[]>,
    last: 'apply' | 'prepare',
    objects: number,
  ): Promise<void> {
    return member.updates.run(async () => {
      const all = await parts;
      for (const part of all)
        await this.#assign(member, ['takeRules', part, part === all.at(-1) ? last : 'more'], objects);
    });
  }

  async #assign(member: Member, task: Task, objects: number): Promise<void> {
    const timer = setTimeout(
      () => {
        if (!member.isServing) timer.refresh();
        else this.#kill(member, 'a worker did not take a change in time');
      },
      UPDATE_TIMEOUT_MS + objects * UPDATE_TIME_PER_OBJECT_MS,
    );
    await this.#perform(member, task);
    clearTimeout(timer);
  }

  /** Resolves when the worker has done the task, or has ended. One that fails at it is ended. */
  async #perform(member: Member, [name, ...args]: Task): Promise<void> {
    member.tasks++;
    const done = member.rpc.ask(name, ...args);
    member.rpc.flush();
    await done.catch((error: unknown) => {
      member.failure ??= describeError(error);
      member.worker.process.kill('SIGKILL');
      return member.exited;
    });
    member.tasks--;
  }

  postHealth(news: HealthNews): void {
    for (const { rpc } of this.#followers) rpc.tell('postHealth', news);
  }

  postNodes(news: DiscoveryNews): void {
    for (const { rpc } of this.#followers) rpc.tell('postNodes', news);
  }

  async close(drainMs: number): Promise<void> {
    this.#replaces = false;
    clearInterval(this.#heartbeat);
    const members = [...this.#members];
    for (const member of members) {
      if (member.isServing) member.rpc.tell('stop', drainMs);
      else member.worker.process.kill('SIGKILL');
    }
    const timer = setTimeout(() => {
      for (const member of this.#members) this.#kill(member, 'a worker did not stop in time');
    }, drainMs + EXIT_GRACE_MS);
    await Promise.all(members.map(({ exited }) => exited));
    clearTimeout(timer);
  }

  #beat(): void {
    for (const member of this.#members) {
      if (member.missedBeats > 0) {
        if (member.missedBeats++ === MOST_MISSED_BEATS) this.#kill(member, 'a worker stopped answering');
      } else if (member.isServing && member.tasks === 0) {
        member.missedBeats = 1;
        void this.#perform(member, ['beat']).then(() => {
          member.missedBeats = 0;
        });
      }
    }
  }

  /** Resolves when the new worker serves, and rejects if it ends before that. */
  #fork(): Promise<void> {
    const worker = cluster.fork();
    const forkedAt = performance.now();
    const counters = counterCalls(this.#services.counters);
    return new Promise((resolve, reject) => {
      const exited = new Promise<void>((done) => {
        const onGone = (how: string | number): void => {
          if (!this.#members.delete(member)) return;
          const { failure } = member;
          rpc.close(new GwError('WORKER_FAILED', `A worker ended with ${how}.`));
          counters.releaseAll();
          reject(new GwError('WORKER_FAILED', failure ?? `A worker ended with ${how} while starting.`));
          this.#replace(worker, failure ?? how, performance.now() - forkedAt < QUICK_DEATH_MS);
          done();
        };
        worker.on('exit', (code, signal) => onGone(signal ?? code));
        // Without a process id, it could not be spawned and will never exit.
        worker.on('error', (error) => worker.process.pid === undefined && onGone(error.message));
      });
      const { runtime, sharedState, collector, admin, node } = this.#services;
      const calls: PrimaryCalls = {
        ...counters.calls,
        ...sharedState.calls,
        loaded: () => void this.#bringUp(member).then(resolve, reject),
        reportHealth: runtime.health.report,
        discover: runtime.discovery.discover,
        mergeSeries(series) {
          runtime.telemetry.metrics.merge(series);
          for (const timer of member.reportTimers) timer.refresh();
        },
        lastReport: (report) => collector.take(report),
        deliver: (catches) => collector.taps.deliver(catches),
        keepLogLine: this.#services.logTail.add,
        async scrape(id) {
          const text = await collector.scrape();
          for (let at = 0; at < text.length; at += SCRAPE_PIECE_BYTES)
            await rpc.ask('scraped', id, text.subarray(at, at + SCRAPE_PIECE_BYTES));
        },
        node,
        admin: (request) => admin(adminRequestOf(request)),
      };
      // A worker that cannot be reached is about to exit, which is handled above.
      const rpc: Member['rpc'] = new Rpc(calls, (message) => worker.send(message, () => {}));
      const member: Member = {
        ...{ worker, rpc, exited, hasRules: false, isServing: false, tasks: 0, missedBeats: 0 },
        updates: new SerialQueue(),
        reportTimers: new Set(),
      };
      this.#members.add(member);
      worker.on('message', (message: RpcMessage) => rpc.receive(message));
    });
  }

  #replace({ process: { pid } }: Worker, cause: string | number, afterPause: boolean): void {
    if (!this.#replaces) return;
    // When a signal reaches the whole group, a worker may end before the primary has heard of it.
    const restart = (): void => {
      if (!this.#replaces) return;
      this.#services.log.error('a worker ended, and is being replaced', { pid, cause });
      this.#fork().catch(() => {});
    };
    setTimeout(restart, afterPause ? RESTART_PAUSE_MS : 10).unref();
  }

  /** All that it is given is taken in one step, so that it misses no change and gets none twice. */
  async #bringUp(member: Member): Promise<void> {
    const { runtime, sharedState, collector } = this.#services;
    const settings = { ...this.#settings, plugins: runtime.plugins.current };
    member.hasRules = true;
    const started = this.#perform(member, ['start', settings, runtime.health.all(), collector.taps.filters]);
    void this.#perform(member, ['hear', sharedState.recap()]);
    void member.updates.run(() => started);
    await this.#sendRules(member, runInSlices(splitUpdate(runtime.rules.snapshot())), 'apply', 0);
    await this.#perform(member, ['serve']);
    member.isServing = true;
  }

  #kill({ worker }: Member, cause: string): void {
    this.#services.log.error(cause, { pid: worker.process.pid });
    worker.process.kill('SIGKILL');
  }
}

/** The news of one turn of the event loop goes in one task. */
function batchNews(deliver: (batch: News[]) => Promise<void>): (news?: News) => Promise<void> {
  let batch: News[] = [];
  let delivered: Promise<void> | undefined;
  return (news) => {
    if (news) batch.push(news);
    delivered ??= new Promise((resolve) =>
      flushThisTurn({
        flush() {
          resolve(deliver(batch));
          [batch, delivered] = [[], undefined];
        },
      }),
    );
    return delivered;
  };
}

function adminRequestOf({ head, headers, peer, body }: RelayedRequest): AdminRequest {
  return new AdminRequest({ ...head, headers: headerListOf(headers) }, peer, async () => body && Buffer.from(body));
}
