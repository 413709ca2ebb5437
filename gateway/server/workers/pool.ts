import cluster, { type Worker } from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { GwError } from '../../../src/errors.ts';
import { type AdminHandler, AdminRequest } from '../../admin/admin-request.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { runInSlices, type Work } from '../../base/time-slices.ts';
import { headerListOf } from '../../http/http2-headers.ts';
import type { RulesUpdate } from '../../rules/rules.ts';
import type { NodeFacts } from '../../sdk/node-facts.ts';
import type { PluginSettings, Settings } from '../../settings/settings.ts';
import type { LocalState } from '../../state/local-state.ts';
import type { Slot } from '../../state/shared-state.ts';
import type { SharedStateServer } from '../../state/shared-state-server.ts';
import { FLUSH_MS } from '../../telemetry/batch-manager.ts';
import type { Collector, Reporters } from '../../telemetry/collector.ts';
import type { Taps } from '../../telemetry/tap/capture.ts';
import type { Report, Wanted } from '../../telemetry/telemetry.ts';
import type { HealthNews } from '../../upstream/health/board.ts';
import type { BoundPort } from '../data-plane.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import type { Runtime } from '../runtime.ts';
import type { RelayedRequest, Task, ToPrimary, ToWorker } from './messages.ts';
import { Questions } from './questions.ts';
import { answerBatch } from './remote-counters.ts';
import { answerLimitCall } from './remote-limits.ts';
import { answerSharedState, batchNews } from './remote-shared-state.ts';
import { reservePorts } from './reserve-ports.ts';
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
  readonly admin: AdminHandler;
  node(): Promise<NodeFacts>;
  readonly log: Log;
}

interface Member {
  readonly worker: Worker;
  readonly exited: Promise<void>;
  /** Whether it has been sent the rules, and so needs their updates. */
  hasRules: boolean;
  isServing: boolean;
  /** For how many beats a heartbeat has been waiting; 0 if none is. */
  missedBeats: number;
  readonly slots: Map<number, Slot>;
  /** What waits for its tasks, by their ids. */
  readonly acknowledgements: Map<number, () => void>;
  /** Keeps the parts of one update from those of the next. */
  readonly updates: SerialQueue;
  /** The timeouts of the reports that it has been asked for. */
  readonly reportTimers: Set<NodeJS.Timeout>;
}

/** The worker processes, seen from the primary. */
export class WorkerPool implements Reporters {
  readonly ports: readonly BoundPort[];
  readonly #settings: Settings;
  readonly #services: PoolServices;
  readonly #members = new Set<Member>();
  readonly #reports = new Questions<Report | undefined>();
  #lastTask = 0;
  #replaces = false;
  #heartbeat: NodeJS.Timeout | undefined;

  private constructor(settings: Settings, ports: readonly BoundPort[], services: PoolServices) {
    this.#settings = settings;
    this.ports = ports;
    this.#services = services;
    services.sharedState.tellWorkers = batchNews((batch) => this.#deliver({ type: 'news', batch }, batch.length));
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
        ? member.updates.run(() => this.#assign(member, { type: 'swap' }, 0))
        : this.#sendRules(member, parts, 'apply', objects);
    return () => Promise.all(this.#followers.map(finish));
  }

  async reloadPlugins(plugins: PluginSettings): Promise<void> {
    const { size } = this.#services.runtime.rules.catalog;
    const reload = (member: Member) => this.#assign(member, { type: 'plugins', plugins }, size);
    await Promise.all(this.#followers.map((member) => member.updates.run(() => reload(member))));
  }

  followTaps(taps: Taps): Promise<void> {
    return this.#deliver({ type: 'taps', taps }, 0);
  }

  async askForReports(wanted: Wanted): Promise<Report[]> {
    const ask = (member: Member): Promise<Report | undefined> => {
      let timer: NodeJS.Timeout | undefined;
      const report = this.#reports.ask((id) => {
        timer = setTimeout(() => this.#reports.answer(id, undefined), REPORT_TIMEOUT_MS).unref();
        member.reportTimers.add(timer);
        send(member, { type: 'collect', id, wanted });
      });
      return report.finally(() => {
        clearTimeout(timer);
        member.reportTimers.delete(timer as NodeJS.Timeout);
      });
    };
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
        await this.#assign(member, { type: 'rules', part, next: part === all.at(-1) ? last : 'more' }, objects);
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
    await this.#ask(member, task);
    clearTimeout(timer);
  }

  /** Resolves when the worker has done the task, or has ended. */
  async #ask(member: Member, task: Task): Promise<void> {
    if (!this.#members.has(member)) return;
    const id = ++this.#lastTask;
    await new Promise<void>((resolve) => {
      member.acknowledgements.set(id, resolve);
      send(member, { type: 'task', id, task });
    });
  }

  postHealth(news: HealthNews): void {
    for (const member of this.#members) if (member.hasRules) send(member, { type: 'health', news });
  }

  async close(drainMs: number): Promise<void> {
    this.#replaces = false;
    clearInterval(this.#heartbeat);
    const members = [...this.#members];
    for (const member of members) {
      if (member.isServing) send(member, { type: 'stop', drainMs });
      else member.worker.process.kill('SIGKILL');
    }
    const timer = setTimeout(() => {
      for (const member of this.#members) this.#kill(member, 'a worker did not stop in time');
    }, drainMs + EXIT_GRACE_MS);
    // A worker's last report may be read after its exit is.
    const heardOut = ({ worker }: Member) =>
      worker.isConnected() && new Promise((done) => worker.once('disconnect', done));
    await Promise.all(members.flatMap((member) => [member.exited, heardOut(member)]));
    clearTimeout(timer);
  }

  #beat(): void {
    for (const member of this.#members) {
      if (member.missedBeats > 0) {
        if (member.missedBeats++ === MOST_MISSED_BEATS) this.#kill(member, 'a worker stopped answering');
      } else if (member.isServing && member.acknowledgements.size === 0) {
        member.missedBeats = 1;
        void this.#ask(member, { type: 'beat' }).then(() => {
          member.missedBeats = 0;
        });
      }
    }
  }

  /** Resolves when the new worker serves, and rejects if it ends before that. */
  #fork(): Promise<void> {
    const worker = cluster.fork();
    const forkedAt = performance.now();
    let failure: string | undefined;
    return new Promise((resolve, reject) => {
      const exited = new Promise<void>((done) => {
        const onGone = (how: string | number): void => {
          if (!this.#members.delete(member)) return;
          for (const acknowledge of member.acknowledgements.values()) acknowledge();
          for (const slot of member.slots.values()) slot.release();
          reject(new GwError('WORKER_FAILED', failure ?? `A worker ended with ${how} while starting.`));
          this.#replace(worker, failure ?? how, performance.now() - forkedAt < QUICK_DEATH_MS);
          done();
        };
        worker.on('exit', (code, signal) => onGone(signal ?? code));
        // Without a process id, it could not be spawned and will never exit.
        worker.on('error', (error) => worker.process.pid === undefined && onGone(error.message));
      });
      const member: Member = {
        worker,
        exited,
        hasRules: false,
        isServing: false,
        missedBeats: 0,
        slots: new Map(),
        acknowledgements: new Map(),
        updates: new SerialQueue(),
        reportTimers: new Set(),
      };
      this.#members.add(member);
      worker.on('message', (message: ToPrimary) => {
        if (message.type === 'failed') {
          failure = message.cause;
          worker.process.kill('SIGKILL');
        } else if (message.type === 'serving') {
          member.isServing = true;
          resolve();
        } else this.#answer(member, message);
      });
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

  #answer(member: Member, message: ToPrimary): void {
    const { runtime, counters, sharedState, collector, admin, node } = this.#services;
    switch (message.type) {
      case 'take':
        send(member, { type: 'verdicts', batch: answerBatch(counters, message.batch) });
        break;
      case 'sharedState':
        answerSharedState(sharedState, message.requests, (id, answer) =>
          send(member, { type: 'sharedState', id, answer }),
        );
        break;
      case 'limits':
        // Its last messages can come after its exit, when its slots have been given back.
        if (!this.#members.has(member)) break;
        send(member, {
          type: 'limits',
          answers: message.calls.map((call) => answerLimitCall(counters, member.slots, call)),
        });
        break;
      case 'done':
        member.acknowledgements.get(message.id)?.();
        member.acknowledgements.delete(message.id);
        break;
      case 'series':
        runtime.telemetry.metrics.merge(message.series);
        for (const timer of member.reportTimers) timer.refresh();
        send(member, { type: 'merged', id: message.id });
        break;
      case 'health':
        runtime.health.report(message.report);
        break;
      case 'caught':
        collector.taps.deliver(message.catches);
        break;
      case 'report':
        collector.take(message.report);
        if (message.id !== undefined) this.#reports.answer(message.id, message.report);
        break;
      case 'scrape':
        void collector.scrape().then((text) => runInSlices(sendScrape(member, message.id, text)));
        break;
      case 'node':
        void node().then((facts) => send(member, { type: 'node', id: message.id, facts }));
        break;
      case 'admin':
        void admin(adminRequestOf(message.request)).then((reply) =>
          send(member, { type: 'admin-reply', id: message.id, reply }),
        );
        break;
      case 'loaded':
        this.#sendStart(member);
    }
  }

  #sendStart(member: Member): void {
    const { runtime, sharedState, collector } = this.#services;
    member.hasRules = true;
    send(member, {
      type: 'start',
      settings: { ...this.#settings, plugins: runtime.plugins.current },
      health: runtime.health.all(),
      taps: collector.taps.filters,
    });
    void this.#ask(member, { type: 'news', batch: sharedState.recap() });
    void this.#sendRules(member, runInSlices(splitUpdate(runtime.rules.snapshot())), 'apply', 0).then(() =>
      send(member, { type: 'serve' }),
    );
  }

  #kill({ worker }: Member, cause: string): void {
    this.#services.log.error(cause, { pid: worker.process.pid });
    worker.process.kill('SIGKILL');
  }
}

/** A worker that cannot be reached is about to exit, which is handled there. */
function send({ worker }: Member, message: ToWorker): void {
  worker.send(message, () => {});
}

function* sendScrape(member: Member, id: number, text: Buffer): Work {
  for (let at = 0, isLast = false; !isLast; at += SCRAPE_PIECE_BYTES) {
    isLast = at + SCRAPE_PIECE_BYTES >= text.length;
    send(member, { type: 'scraped', id, piece: text.subarray(at, at + SCRAPE_PIECE_BYTES), isLast });
    yield;
  }
}

function adminRequestOf({ head, headers, peer, body }: RelayedRequest): AdminRequest {
  return new AdminRequest({ ...head, headers: headerListOf(headers) }, peer, async () => body && Buffer.from(body));
}
