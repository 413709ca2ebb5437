import { describeError } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { TurnQueue } from '../../base/turn-queue.ts';
import { DnsQueries, type DnsSettings, type Endpoint } from './queries.ts';

/** The same object comes back for as long as the endpoints are the same. */
export interface Answer {
  readonly endpoints: readonly Endpoint[];
  /** Why there are none. */
  readonly problem?: string;
}

interface Tracked {
  answer: Answer | Promise<Answer>;
  used: boolean;
  lastUsedAt: number;
  failing: boolean;
  timer?: NodeJS.Timeout;
  watchers?: Set<(answer: Answer) => void>;
}

const SHORTEST_TTL_MS = 1000;
const LONGEST_TTL_MS = 3_600_000;
const RETRY_MS = 1000;
const FORGET_AFTER_MS = 3_600_000;
const LOOKUPS_PER_TURN = 16;

const CLOSED: Answer = { endpoints: [], problem: 'the gateway is stopping' };

/** Names and their endpoints. Only a name's first user waits; after that it is refreshed in the background. */
export class NameCache {
  readonly #settings: DnsSettings;
  readonly #log: Log;
  readonly #names = new Map<string, Tracked>();
  readonly #turns = new TurnQueue(LOOKUPS_PER_TURN);
  #queries: DnsQueries | undefined;

  constructor(settings: DnsSettings, log: Log) {
    this.#settings = settings;
    this.#log = log;
  }

  lookup(name: string): Answer | Promise<Answer> {
    let tracked = this.#names.get(name);
    if (!tracked) {
      tracked = { answer: { endpoints: [] }, used: true, lastUsedAt: 0, failing: false };
      this.#names.set(name, tracked);
      tracked.answer = this.#refresh(name, tracked, undefined);
    }
    tracked.used = true;
    return tracked.answer;
  }

  /** Gives the first answer, and each that differs from the last. The name is forgotten with its last watcher. */
  watch(name: string, onAnswer: (answer: Answer) => void): Disposable {
    const answer = this.lookup(name);
    const tracked = this.#names.get(name) as Tracked;
    tracked.watchers ??= new Set();
    const watchers = tracked.watchers.add(onAnswer);
    if (!(answer instanceof Promise)) onAnswer(answer);
    return {
      [Symbol.dispose]: () => {
        if (!watchers.delete(onAnswer) || watchers.size > 0) return;
        clearTimeout(tracked.timer);
        this.#names.delete(name);
        this.#queries?.forget(name);
      },
    };
  }

  close(): void {
    for (const { timer } of this.#names.values()) clearTimeout(timer);
    this.#names.clear();
    this.#queries?.cancel();
  }

  async #refresh(name: string, tracked: Tracked, previous: Answer | undefined): Promise<Answer> {
    await this.#turns.wait();
    const fresh = this.#names.get(name) === tracked ? await this.#ask(name) : CLOSED;
    const hadEndpoints = previous !== undefined && previous.endpoints.length > 0;
    const keepsPrevious = fresh.problem === undefined ? identity(fresh) === identity(previous) : hadEndpoints;
    const answer = previous && keepsPrevious ? previous : fresh;
    tracked.answer = answer;
    if (this.#names.get(name) !== tracked) return answer;

    if (fresh.problem !== undefined && hadEndpoints && !tracked.failing) {
      this.#log.warn('DNS failed; the last good answer stays in use', { cause: fresh.problem });
    }
    tracked.failing = fresh.problem !== undefined;
    if (tracked.used) tracked.lastUsedAt = performance.now();
    tracked.used = false;
    const ttlMs = this.#settings.validMs ?? Math.min(LONGEST_TTL_MS, ...fresh.endpoints.map(({ ttlMs }) => ttlMs));
    const next = (): void => {
      const isIdle = !tracked.used && !tracked.watchers;
      if (isIdle && performance.now() - tracked.lastUsedAt > FORGET_AFTER_MS) this.#names.delete(name);
      else void this.#refresh(name, tracked, answer);
    };
    tracked.timer = setTimeout(next, tracked.failing ? RETRY_MS : Math.max(ttlMs, SHORTEST_TTL_MS)).unref();
    if (answer !== previous) for (const onAnswer of tracked.watchers ?? []) onAnswer(answer);
    return answer;
  }

  async #ask(name: string): Promise<Answer> {
    try {
      this.#queries ??= new DnsQueries(this.#settings);
      const endpoints = await this.#queries.endpoints(name);
      // Servers rotate their records; that is no change.
      endpoints.sort((a, b) => (`${a.ip} ${a.port}` < `${b.ip} ${b.port}` ? -1 : 1));
      return endpoints.length > 0 ? { endpoints } : { endpoints, problem: `DNS has no address for ${name}` };
    } catch (error) {
      return { endpoints: [], problem: `cannot resolve ${name}: ${describeError(error)}` };
    }
  }
}

function identity(answer: Answer | undefined): string {
  return JSON.stringify(answer?.endpoints.map(({ ip, port, weight, priority }) => [ip, port, weight, priority]));
}
