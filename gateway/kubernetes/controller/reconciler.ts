import { describeError, errorCode } from '../../../src/errors.ts';
import { changedPaths } from '../../../src/resources/diff.ts';
import { describeKey, keyOf, parseKey } from '../../../src/resources/keys.ts';
import { DEPENDENCY_ORDER, type KindName } from '../../../src/resources/kinds.ts';
import { inSlices } from '../../base/time-slices.ts';
import type { GatewayLink } from './gateway-link.ts';
import type { Metrics } from './metrics.ts';
import { pause } from './pause.ts';
import { Progress, type VerdictSink } from './progress.ts';
import { type Outcome, RuleSyncer, type SyncerParts } from './rule-syncer.ts';
import type { Term } from './term.ts';
import { FAST_RETRIES, type Timings } from './timings.ts';
import { WorkQueue } from './work-queue.ts';

const CALLS_AT_ONCE = 8;
/** One of these can be refused for a key or a plugin that another of its kind has. */
const RIVAL_KINDS: readonly KindName[] = ['consumer', 'global_rule'];
const ROUTE_KINDS: readonly KindName[] = ['route', 'stream_route'];

export interface ReconcilerParts extends SyncerParts {
  readonly gateway: GatewayLink;
  readonly timings: Timings;
  readonly metrics: Metrics;
  readonly verdicts: VerdictSink;
}

/** Keeps the gateway's rules as the translator wants them, in rounds: the writes by kind, and then the deletions. */
export class Reconciler {
  readonly queue: WorkQueue;
  readonly #term: Term;
  readonly #parts: ReconcilerParts;
  readonly #syncer: RuleSyncer;
  readonly #progress: Progress;
  /** Keys that wait for other rules. They join every round. */
  readonly #waiting = new Set<string>();
  #due: 'resync' | 'probe' | undefined = 'resync';
  #outage: { cause: string; tries: number } | undefined;
  #hasRefusedRivals = false;

  constructor(term: Term, parts: ReconcilerParts) {
    this.queue = new WorkQueue(parts.timings, term.signal);
    this.#term = term;
    this.#parts = parts;
    this.#syncer = new RuleSyncer(parts.gateway, parts);
    this.#progress = new Progress(parts.translator, parts.gateway, parts.verdicts);
  }

  get isGatewayUp(): boolean {
    return this.#outage === undefined;
  }

  async run(): Promise<void> {
    const { timings } = this.#parts;
    const timers = (['resync', 'probe'] as const).map((work) => setInterval(() => this.#ask(work), timings[work]));
    while (!this.#term.isOver) {
      try {
        if (this.#due === 'probe') await this.#probe();
        if (this.#due === 'resync') await this.#resync();
        await this.#round();
        await this.#progress.report();
        await this.queue.wait();
      } catch (error) {
        if (!this.#term.isOver) await this.#sitOut(describeError(error));
      }
    }
    for (const timer of timers) clearInterval(timer);
  }

  #ask(work: 'resync' | 'probe'): void {
    if (this.#due !== 'resync') this.#due = work;
    this.queue.wake();
  }

  /** A gateway that came back empty should not have to wait for the resync. */
  async #probe(): Promise<void> {
    const { gateway } = this.#parts;
    this.#due = undefined;
    for (const rule of gateway.live.all()) {
      if (!gateway.owns(rule)) continue;
      if (changedPaths(rule.value, (await gateway.read(rule))?.value).length > 0) this.#due = 'resync';
      return;
    }
  }

  async #resync(): Promise<void> {
    const { gateway, translator, metrics, log } = this.#parts;
    await gateway.readAll();
    this.#due = undefined;
    if (this.#outage) log.notice('the gateway answers again');
    this.#outage = undefined;
    metrics.count('resyncs', {});
    this.#forgetRefusals();
    this.#takeChanges();
    for (const rule of translator.rules()) this.queue.add(keyOf(rule));
    this.#queueUnwanted();
    this.#progress.touchAll();
  }

  /** While the gateway cannot be used, its rules are not tried one by one. */
  async #sitOut(cause: string): Promise<void> {
    const { timings, log } = this.#parts;
    if (cause !== this.#outage?.cause) log.error('cannot use the Admin API', { cause });
    const tries = (this.#outage?.tries ?? 0) + 1;
    this.#outage = { cause, tries };
    this.#due = 'resync';
    this.#takeChanges();
    // A restart of the gateway is over before it is worth a status.
    if (tries === FAST_RETRIES + 1) this.#progress.touchAll();
    if (tries > FAST_RETRIES) await this.#progress.report({ reason: 'GatewayError', message: cause });
    await pause(tries > FAST_RETRIES ? timings.probe : timings.fastRetry, this.#term.signal);
  }

  #takeChanges(): void {
    const { rules, reports, holdsChanged } = this.#parts.translator.refresh();
    for (const key of rules) {
      this.queue.add(key);
      this.#progress.note(key);
    }
    this.#progress.touch(reports);
    if (holdsChanged) this.#queueUnwanted();
  }

  #queueUnwanted(): void {
    const { gateway, translator } = this.#parts;
    for (const rule of gateway.live.all())
      if (!translator.rule(keyOf(rule)) && gateway.owns(rule)) this.queue.add(keyOf(rule));
  }

  #forgetRefusals(): void {
    this.#parts.translator.forgetRefusals();
    this.#hasRefusedRivals = false;
  }

  async #round(): Promise<void> {
    const { translator } = this.#parts;
    this.#takeChanges();
    const keys = [...new Set([...this.queue.takeAll(), ...this.#waiting])];
    this.#waiting.clear();
    // What stops being wanted in mid-round is left for the next, which has its replacement too.
    const [writes, deletions] = [
      byKind(keys.filter((key) => translator.rule(key))),
      byKind(keys.filter((key) => !translator.rule(key))),
    ];
    const changed = new Set<KindName>();
    const settleAll = async (kind: KindName, due: string[], work: (key: string) => Promise<Outcome>): Promise<void> => {
      if ((await this.#severalAtOnce(due, work)).has('changed')) changed.add(kind);
    };

    for (const [kind, due] of writes) await settleAll(kind, due, (key) => this.#write(key));
    // A route that is gone may have a successor among those that just failed.
    const keepsRoutes = this.queue.hasFastRetries((key) => translator.rule(key) !== undefined);
    for (const [kind, due] of deletions.reverse()) {
      const waits = keepsRoutes && ROUTE_KINDS.includes(kind);
      await settleAll(kind, due, async (key) => (waits ? 'waiting' : this.#syncer.prune(key)));
    }

    const mayRetryRivals = this.#hasRefusedRivals && RIVAL_KINDS.some((kind) => changed.has(kind));
    if (mayRetryRivals) this.#forgetRefusals();
    if (mayRetryRivals || (changed.size > 0 && this.#waiting.size > 0)) this.queue.wake();
    this.#takeChanges();
  }

  /** A rule that is refused is replaced at once, before the rules that need it have their turn. */
  async #write(key: string): Promise<Outcome> {
    const { translator } = this.#parts;
    const rule = translator.rule(key);
    if (!rule) return 'unchanged';
    const outcome = await this.#syncer.write(rule);
    if (outcome !== 'refused') return outcome;
    this.#hasRefusedRivals ||= RIVAL_KINDS.includes(rule.kind);
    this.#takeChanges();
    return translator.rule(key) === rule ? outcome : this.#write(key);
  }

  /** Throws only when the gateway fails as a whole. */
  async #severalAtOnce(keys: string[], work: (key: string) => Promise<Outcome>): Promise<Set<Outcome>> {
    const outcomes = new Set<Outcome>();
    const shared = inSlices(keys);
    const workers = Array.from({ length: Math.min(CALLS_AT_ONCE, keys.length) }, async () => {
      // A worker that leaves the loop ends it for all.
      for await (const [, key] of shared) {
        if (this.#term.isOver) return;
        try {
          const outcome = await work(key);
          outcomes.add(outcome);
          if (outcome === 'waiting') this.#waiting.add(key);
          if (outcome === 'refused') this.queue.retry(key);
          else this.queue.forget(key);
          this.#progress.note(key, outcome);
        } catch (error) {
          await this.#fail(key, error);
        }
      }
    });
    for (const result of await Promise.allSettled(workers)) if (result.status === 'rejected') throw result.reason;
    return outcomes;
  }

  async #fail(key: string, error: unknown): Promise<void> {
    const code = errorCode(error);
    if (this.#term.isOver) return;
    if (code === 'RULES_LOST') return this.#ask('resync');
    if (code !== 'NOT_OWNED') await this.#parts.gateway.ping();
    const message = `${describeKey(key)}: ${describeError(error)}`;
    const isNew = this.#progress.fail(key, { reason: code === 'NOT_OWNED' ? 'RuleNotOwned' : 'GatewayError', message });
    if (isNew) this.#parts.log.warn(`cannot sync ${message}`);
    this.queue.retry(key);
  }
}

/** In dependency order. */
function byKind(keys: readonly string[]): [KindName, string[]][] {
  const groups = new Map(DEPENDENCY_ORDER.map((kind) => [kind, [] as string[]]));
  for (const key of keys) groups.get(parseKey(key)?.kind as KindName)?.push(key);
  return [...groups].filter(([, group]) => group.length > 0);
}
