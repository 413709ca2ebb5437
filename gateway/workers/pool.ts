import cluster, { type Worker } from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { GwError } from '../../src/errors.ts';
import { type AdminHandler, AdminRequest } from '../admin/admin-request.ts';
import type { BoundPort } from '../data-plane.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import { headerListOf } from '../http/http2-headers.ts';
import type { Log } from '../log.ts';
import type { NodeFacts } from '../node/node-facts.ts';
import type { RulesUpdate } from '../rules/rules.ts';
import type { Runtime } from '../runtime.ts';
import type { PluginSettings, Settings } from '../settings/settings.ts';
import type { Keeper } from '../state/keeper.ts';
import type { LocalState } from '../state/local-state.ts';
import type { Slot } from '../state/shared-state.ts';
import type { Collector, Reporters } from '../telemetry/collector.ts';
import { FLUSH_MS } from '../telemetry/shipping.ts';
import type { Taps } from '../telemetry/tap/capture.ts';
import type { Report, Wanted } from '../telemetry/telemetry.ts';
import type { HealthNews } from '../upstream/health/board.ts';
import type { RelayedRequest, ToPrimary, ToWorker } from './messages.ts';
import { Questions } from './questions.ts';
import { answerBatch } from './remote-counters.ts';
import { answerKeeper, batchNews } from './remote-keeper.ts';
import { answerLimitCall } from './remote-limits.ts';
import { reservePorts } from './reserve-ports.ts';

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

export interface PoolServices {
  readonly runtime: Runtime;
  readonly counters: LocalState;
  readonly keeper: Keeper;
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
  /** What waits for its `updated` messages, in order. */
  readonly acknowledgements: (() => void)[];
}

/** The worker processes, seen from the primary. */
export class WorkerPool implements Reporters {
  readonly ports: readonly BoundPort[];
  readonly #settings: Settings;
  readonly #services: PoolServices;
  readonly #members = new Set<Member>();
  readonly #reports = new Questions<Report | undefined>();
  #replaces = false;
  #heartbeat: NodeJS.Timeout | undefined;

  private constructor(settings: Settings, ports: readonly BoundPort[], services: PoolServices) {
    this.#settings = settings;
    this.ports = ports;
    this.#services = services;
    services.keeper.tellWorkers = batchNews((batch) => this.#deliver({ type: 'news', batch }, batch.length));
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

  /** Resolves when every worker that is alive has the update. */
  update(rules: RulesUpdate): Promise<void> {
    return this.#deliver({ type: 'update', rules }, rules.changes.length);
  }

  reloadPlugins(plugins: PluginSettings): Promise<void> {
    return this.#deliver({ type: 'plugins', plugins }, this.#services.runtime.rules.snapshot().changes.length);
  }

  followTaps(taps: Taps): Promise<void> {
    return this.#deliver({ type: 'taps', taps }, 0);
  }

  async askForReports(wanted: Wanted): Promise<Report[]> {
    const ask = (member: Member): Promise<Report | undefined> => {
      let timer: NodeJS.Timeout | undefined;
      const report = this.#reports.ask((id) => {
        timer = setTimeout(() => this.#reports.answer(id, undefined), REPORT_TIMEOUT_MS).unref();
        send(member, { type: 'collect', id, wanted });
      });
      return report.finally(() => clearTimeout(timer));
    };
    const reports = await Promise.all([...this.#members].filter(({ isServing }) => isServing).map(ask));
    return reports.filter((report) => report !== undefined);
  }

  async #deliver(message: ToWorker, objects: number): Promise<void> {
    const deliver = async (member: Member): Promise<void> => {
      const timer = setTimeout(
        () => {
          if (!member.isServing) timer.refresh();
          else this.#kill(member, 'a worker did not take a change in time');
        },
        UPDATE_TIMEOUT_MS + objects * UPDATE_TIME_PER_OBJECT_MS,
      );
      await new Promise<void>((resolve) => {
        member.acknowledgements.push(resolve);
        send(member, message);
      });
      clearTimeout(timer);
    };
    await Promise.all([...this.#members].filter(({ hasRules }) => hasRules).map(deliver));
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

  /** An empty update, which a worker answers like any other. */
  #beat(): void {
    for (const member of this.#members) {
      if (member.missedBeats > 0) {
        if (member.missedBeats++ === MOST_MISSED_BEATS) this.#kill(member, 'a worker stopped answering');
      } else if (member.isServing && member.acknowledgements.length === 0) {
        member.missedBeats = 1;
        member.acknowledgements.push(() => {
          member.missedBeats = 0;
        });
        send(member, { type: 'update', rules: { changes: [], secrets: [] } });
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
          for (const acknowledge of member.acknowledgements) acknowledge();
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
        acknowledgements: [],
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
    const { runtime, counters, keeper, collector, admin, node } = this.#services;
    switch (message.type) {
      case 'take':
        send(member, { type: 'verdicts', batch: answerBatch(counters, message.batch) });
        break;
      case 'keeper':
        answerKeeper(keeper, message.requests, (id, answer) => send(member, { type: 'keeper', id, answer }));
        break;
      case 'limits':
        // Its last messages can come after its exit, when its slots have been given back.
        if (!this.#members.has(member)) break;
        send(member, {
          type: 'limits',
          answers: message.calls.map((call) => answerLimitCall(counters, member.slots, call)),
        });
        break;
      case 'updated':
        member.acknowledgements.shift()?.();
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
        void collector.scrape().then((text) => send(member, { type: 'scraped', id: message.id, text }));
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
    const { runtime, keeper, collector } = this.#services;
    member.hasRules = true;
    send(member, {
      type: 'start',
      settings: { ...this.#settings, plugins: runtime.plugins.current },
      rules: runtime.rules.snapshot(),
      health: runtime.health.all(),
      taps: collector.taps.filters,
    });
    // Nothing waits for this news to be acknowledged, but it takes its place in the order.
    member.acknowledgements.push(() => {});
    send(member, { type: 'news', batch: keeper.recap() });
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

function adminRequestOf({ head, headers, peer, body }: RelayedRequest): AdminRequest {
  return new AdminRequest({ ...head, headers: headerListOf(headers) }, peer, async () => body && Buffer.from(body));
}
