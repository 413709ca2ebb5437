import { describeError } from '../../src/errors.ts';
import { LONGEST_TIMER_MS } from '../../src/longest-timer.ts';
import { scheduler } from '../base/overload/scheduler.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import { hostFunctions } from './host/index.ts';
import { LuaRequest } from './request.ts';
import { type LuaServices, type LuaState, Scope } from './scope.ts';
import type { LuaValue } from './values.ts';
import { type Entry, Vm } from './vm.ts';

const MAX_TIMERS = 4096;

/** One Lua state, with the requests, handlers and timers that live in it. */
export class Session implements LuaState {
  readonly services: LuaServices;
  readonly findModule: LuaState['findModule'];
  readonly variables = new Map<string, number>();
  readonly vm = new Vm<Scope>(hostFunctions, ({ optionalRequest }): object => {
    const context = optionalRequest?.context;
    return context ? (context.route ?? context.peer) : this;
  });
  readonly #key = Symbol('lua');
  readonly #freeSlots: number[] = [];
  readonly #unused = new FinalizationRegistry<number>((id) => this.vm.forget('handler', id));
  readonly #timers = new Map<number, NodeJS.Timeout>();
  #runningTimers = 0;
  #slots = 0;
  #lastHandlerId = 0;
  isRetired = false;

  constructor(services: LuaServices, findModule: LuaState['findModule']) {
    this.services = services;
    this.findModule = findModule;
  }

  get callersLine(): string {
    return this.vm.callersLine;
  }

  /** The handler is dropped once `owner` is. */
  newHandlerId(owner?: object): number {
    if (owner) this.#unused.register(owner, this.#lastHandlerId + 1);
    return ++this.#lastHandlerId;
  }

  /** For what runs while code loads, which cannot wait. */
  prepare(entry: Entry, ...args: LuaValue[]): LuaValue[] {
    return this.vm.call(entry, new Scope(this, 'init'), ...args) as LuaValue[];
  }

  requestOf(context: RequestContext): LuaRequest {
    const known = context.locals.get(this.#key) as LuaRequest | undefined;
    if (known) return known;
    const request = new LuaRequest(context, this.#freeSlots.pop() ?? ++this.#slots);
    context.locals.set(this.#key, request);
    context.onEnd(() => {
      request.abandon?.();
      this.vm.forget('ctx', request.slot);
      this.#freeSlots.push(request.slot);
      this.#closeIfDone();
    });
    return request;
  }

  startTimer(delayMs: number, repeats: boolean): number | undefined {
    if (this.isRetired || this.#timers.size + this.#runningTimers >= MAX_TIMERS) return undefined;
    const id = this.newHandlerId();
    const timer = setTimeout(
      () => {
        if (repeats) timer.refresh();
        else this.#timers.delete(id);
        if (!repeats || this.#runningTimers < MAX_TIMERS) void this.#runTimer(id, false);
      },
      Math.min(delayMs, LONGEST_TIMER_MS),
    );
    this.#timers.set(id, timer.unref());
    return id;
  }

  /** Lets the plugins clean up. Timers run a last time, as premature; requests in flight go on. */
  retire(): Promise<unknown> {
    this.isRetired = true;
    const timers = [...this.#timers];
    this.#timers.clear();
    try {
      this.prepare('destroy');
    } catch (error) {
      this.services.log.error("a Lua plugin's destroy failed", { cause: describeError(error) });
    }
    for (const [, timer] of timers) clearTimeout(timer);
    const lastRuns = timers.map(([id]) => this.#runTimer(id, true));
    this.#closeIfDone();
    return Promise.all(lastRuns);
  }

  async #runTimer(id: number, isPremature: boolean): Promise<void> {
    this.#runningTimers++;
    try {
      if (!isPremature) await scheduler.turnFor(this);
      await this.vm.call('run', new Scope(this, 'timer'), id, undefined, isPremature);
    } catch (error) {
      this.services.log.error('a Lua timer failed', { cause: describeError(error) });
    }
    this.#runningTimers--;
    if (!this.#timers.has(id)) this.vm.forget('handler', id);
    this.#closeIfDone();
  }

  #closeIfDone(): void {
    if (!this.isRetired) return;
    this.vm.flushFiles();
    if (this.#runningTimers === 0 && this.#freeSlots.length === this.#slots) this.vm.closeFiles();
  }
}
