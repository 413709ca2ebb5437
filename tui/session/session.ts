import { setTimeout as sleep } from 'node:timers/promises';
import { AdminClient } from '../../src/client/admin-client.ts';
import { isAbsent } from '../../src/client/rules-client.ts';
import type { Target } from '../../src/client/target.ts';
import type { GatewayStatus } from '../../src/client/types.ts';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import type { LiveRule } from '../../src/insight/apply.ts';
import type { NodeHealth, WatchEvent } from '../../src/insight/watch.ts';
import { keyOf } from '../../src/resources/keys.ts';
import { type KindName, kindNames } from '../../src/resources/kinds.ts';
import type { Plugins } from '../../src/resources/object-schema.ts';
import { Replica } from '../../src/resources/replica.ts';
import { Traffic } from './traffic.ts';

const RETRY_MS = 1000;
/** A gw sends a pulse each second. */
const MOST_SILENT_SECONDS = 5;
/** The gateway's recent figures cover ten seconds, so they go on changing for that long after the last request. */
const FIGURES_SETTLE_PULSES = 12;
const POLL_MS = 700;
/** Of a server that cannot be watched, the kinds that are not on screen are read in one round out of so many. */
const FULL_POLL_EVERY = 15;

export interface SessionOptions {
  /** Asked for each try to connect: a gateway may have been started since. */
  target(): Target;
  readonly readOnly?: boolean;
}

/** The tie to one gateway. It keeps a copy of the rules up to date, and connects again whenever it has to. */
export class Session {
  client: AdminClient;
  readonly rules = new Replica();
  readonly traffic = new Traffic();
  health: readonly NodeHealth[] = [];
  plugins: Plugins = {};
  streamPlugins: Plugins = {};
  /** Absent for a server that is not gw. */
  status: GatewayStatus | undefined;
  /** How many times it has come online. */
  connections = 0;
  /** Why it is not online, once a try has failed. */
  problem: { readonly text: string; readonly isDown: boolean } | undefined;
  kindOnScreen: KindName = 'route';
  readonly #options: SessionOptions;
  readonly #onNews: () => void;
  readonly #closing = new AbortController();
  #server: string | undefined;
  #mayWrite = true;
  #busyPulses = 0;
  #quietPulses = FIGURES_SETTLE_PULSES;
  #pause = new AbortController();

  constructor(options: SessionOptions, onNews: () => void) {
    this.#options = options;
    this.#onNews = onNews;
    this.client = new AdminClient(options.target());
    void this.#stayConnected();
  }

  get isOnline(): boolean {
    return this.connections > 0 && this.problem === undefined;
  }

  /** It differs when an answer that rests on the rules may. */
  get version(): string {
    return `${this.connections} ${this.rules.version}`;
  }

  /** It differs when the gateway's traffic figures may. Without requests it stands still, and nothing is asked. */
  get trafficVersion(): string {
    return `${this.connections} ${this.#busyPulses}`;
  }

  /** Requests from before the UI looked leave the figures too, with no pulse to say so. */
  noteRequests(): void {
    if (this.#quietPulses >= FIGURES_SETTLE_PULSES) this.#quietPulses = FIGURES_SETTLE_PULSES - 1;
  }

  get whyReadOnly(): string | undefined {
    if (this.#options.readOnly) return 'Changes are off: gw was started with --read-only.';
    if (!this.#mayWrite) return 'Changes are off: this key has the role viewer.';
    return this.status?.store.read_only && `Changes are off: ${this.status.store.read_only}.`;
  }

  get whyNotGw(): string | undefined {
    return this.status ? undefined : `This needs gw, and the server is ${this.#server ?? 'something else'}.`;
  }

  /** Plugins can be reloaded while the gateway runs. */
  async refreshPlugins(): Promise<void> {
    const [plugins, streamPlugins] = await Promise.all([this.client.plugins(), this.client.streamPlugins()]);
    // Validators are cached by the schema object.
    if (JSON.stringify(plugins) !== JSON.stringify(this.plugins)) this.plugins = plugins;
    if (JSON.stringify(streamPlugins) !== JSON.stringify(this.streamPlugins)) this.streamPlugins = streamPlugins;
  }

  /** The plugins that an object of this kind can have. */
  pluginsFor(kind: KindName): Plugins {
    return kind === 'stream_route' ? this.streamPlugins : this.plugins;
  }

  retryNow(): void {
    this.#pause.abort();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#pause.abort();
    await this.client.close();
  }

  async #stayConnected(): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      try {
        await this.#connect();
      } catch (error) {
        // The fixes are about flags, which are of no use once connected.
        const text = error instanceof GwError && this.connections > 0 ? error.message : describeError(error);
        if (this.problem?.text !== text) this.#onNews();
        this.problem = { text, isDown: errorCode(error) === 'GATEWAY_DOWN' };
      }
      this.#pause = new AbortController();
      if (!signal.aborted) await sleep(RETRY_MS, undefined, { signal: this.#pause.signal }).catch(() => {});
    }
  }

  async #connect(): Promise<never> {
    this.#retarget();
    const { client } = this;
    const { server, details } = await client.status();
    [this.#mayWrite] = await Promise.all([client.mayWrite(), this.refreshPlugins()]);
    [this.#server, this.status] = [server, details];
    const stop = new AbortController();
    const events =
      details &&
      (await client.insight.watch(stop.signal).catch((error: unknown) => {
        if (!isAbsent(error)) throw error;
      }));
    return events ? this.#follow(events, stop) : this.#poll();
  }

  /** Until the first contact, any gateway that turns up will do. After that, only its key may change. */
  #retarget(): void {
    const [known, found] = [this.client.target, this.#options.target()];
    const isNew = found.url === known.url ? found.key !== known.key && found.key !== undefined : this.connections === 0;
    if (!isNew) return;
    void this.client.close();
    this.client = new AdminClient(found);
  }

  async #follow(events: AsyncIterable<WatchEvent>, stop: AbortController): Promise<never> {
    // Ticks are counted, not time: this process stands still while an editor is open.
    let silentSeconds = 0;
    const watchdog = setInterval(() => ++silentSeconds > MOST_SILENT_SECONDS && stop.abort(), 1000);
    let arriving: Map<string, LiveRule> | undefined = new Map();
    try {
      for await (const event of events) {
        silentSeconds = 0;
        if (event.type === 'health') this.health = event.nodes;
        else if (event.type === 'pulse') {
          this.#quietPulses = event.total[0] > 0 ? 0 : this.#quietPulses + 1;
          const isBusy = this.#quietPulses <= FIGURES_SETTLE_PULSES;
          if (isBusy) this.#busyPulses++;
          if (!this.traffic.take(event) && !isBusy) continue;
        } else if (event.type !== 'rules') continue;
        else if (arriving === undefined) this.rules.apply(event.put, event.deleted);
        else {
          for (const rule of event.put) arriving.set(keyOf(rule), rule);
          for (const ref of event.deleted) arriving.delete(keyOf(ref));
          if (!event.complete) continue;
          this.#comeOnline([...arriving.values()]);
          arriving = undefined;
        }
        this.#onNews();
      }
    } finally {
      clearInterval(watchdog);
    }
    const what = stop.signal.aborted ? 'does not answer' : 'has stopped';
    throw new GwError('GATEWAY_UNREACHABLE', `The gateway at ${this.client.url} ${what}.`);
  }

  async #poll(): Promise<never> {
    const { rules } = this.client;
    this.#comeOnline((await rules.all()).rules);
    for (let round = 1, tookMs = 0; ; round++) {
      // A large set of rules must not keep the server busy.
      await sleep(Math.max(POLL_MS, tookMs * 2), undefined, { signal: this.#closing.signal });
      const [before, began] = [this.rules.version, performance.now()];
      for (const kind of round % FULL_POLL_EVERY === 0 ? kindNames : [this.kindOnScreen])
        this.rules.replace(kind, await rules.allOf(kind));
      tookMs = performance.now() - began;
      if (this.rules.version !== before) this.#onNews();
    }
  }

  #comeOnline(rules: readonly LiveRule[]): void {
    for (const kind of kindNames) {
      this.rules.replace(
        kind,
        rules.filter((rule) => rule.kind === kind),
      );
    }
    this.problem = undefined;
    this.connections++;
    this.#onNews();
  }
}
