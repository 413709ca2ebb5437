import { describeError } from '../../src/errors.ts';
import { CpuStopwatch } from '../base/overload/cpu-clock.ts';
import { Overloaded } from '../base/overload/overloaded.ts';
import { scheduler } from '../base/overload/scheduler.ts';
import { fromBytes, toBytes } from '../http/bytes.ts';
import { ReadingFailed } from '../pipeline/loaded-body.ts';
import { setPatternCaller, type TimedCaller } from '../routing/pattern-time.ts';
import { Interpreter } from './interpreter.ts';
import { librarySource } from './library.ts';
import { guardedPatternFunctions } from './pattern-guard.ts';
import { PAUSE } from './stack.ts';
import { failed, type LuaValue, type Returned, Several } from './values.ts';
import { COUNT_HOOK, REGISTRY, Status, type Thread, Type } from './wasm/c-api.ts';

/** How much CPU time one call may take, all its waits apart. Nothing else runs in the process meanwhile. */
const TIME_LIMIT_MS = 500;
const MEMORY_LIMIT_MIB = 128;
const MEMORY_LIMIT = MEMORY_LIMIT_MIB * 1024 * 1024;
const TOO_SLOW = `it ran for more than ${TIME_LIMIT_MS} ms`;
const INSTRUCTIONS_PER_CHECK = 200;
const MAX_IDLE_THREADS = 64;

/** The functions of lib/gw/driver.lua. */
const ENTRIES = [
  'run',
  'compile_functions',
  'compile_filter',
  'compile_pre_function',
  'compile_script',
  'load_plugin',
  'bind_plugin',
  'check',
  'destroy',
  'collect',
] as const;
export type Entry = (typeof ENTRIES)[number];

/** What Lua may call. A promise suspends the caller; if it rejects, the caller gets nil and the cause. */
// biome-ignore lint/suspicious/noConfusingVoidType: one that only acts should need no return statement
export type HostFunction<Scope> = (scope: Scope, ...args: LuaValue[]) => Returned | Promise<Returned> | void;

/** Returned by a host function to end the whole call, as `ngx.exit` does. */
export const EXIT = Symbol('exit');

export interface CallScope {
  /** Registers how to give up the call while it waits. */
  onWait(abandon: () => void): void;
}

interface Coroutine {
  readonly L: Thread;
  readonly ref: number;
}

interface Call<Scope> extends Coroutine {
  readonly scope: Scope;
  timeLeftMs: number;
  allowance: number;
  /** Why it yielded. */
  pause: Promise<Returned> | typeof EXIT | undefined;
}

/** Runs calls into one Lua state, each in a coroutine and within the limits. */
export class Vm<Scope extends CallScope> implements TimedCaller {
  /** Set when it has crashed, or something holds on to most of its memory. It then needs replacing. */
  whySpent: string | undefined;
  readonly #lua = new Interpreter();
  readonly #entries: Record<Entry, bigint>;
  readonly #hook: number;
  readonly #resultCount = this.#lua.c.malloc(4);
  readonly #idle: Coroutine[] = [];
  #current: Call<Scope> | undefined;
  /** The coroutine that is calling the host now. It may be one that the user made. */
  #caller: Thread = 0;
  readonly #stopwatch = new CpuStopwatch();
  readonly #sourceOf: (scope: Scope) => object;
  /** By the wall clock, which is cheap to read: the call cannot be out of time before this. */
  #deadline = 0;
  #breach: 'time' | 'memory' | undefined;
  #crashed = false;

  /** `sourceOf` says whose work a call is, for the scheduler. */
  constructor(host: Readonly<Record<string, HostFunction<Scope>>>, sourceOf: (scope: Scope) => object) {
    this.#sourceOf = sourceOf;
    const lua = this.#lua;
    const library = {
      ...Object.fromEntries(Object.entries(host).map(([name, run]) => [name, this.#expose(run)])),
      ...guardedPatternFunctions(lua),
      library: (L: Thread) => lua.stack.pushAll(L, librarySource(String(lua.stack.read(L, 1)))),
      out_of_time: (L: Thread) => lua.stack.pushAll(L, this.#breach === 'time'),
    };
    // The main stack keeps what this returns: the handlers, the requests' `ctx`, and the entries.
    lua.boot('boot', librarySource('gw.boot') ?? '', 3, () => lua.pushLibrary(library));
    this.#entries = Object.fromEntries(ENTRIES.map((name) => [name, lua.keep(name)])) as Record<Entry, bigint>;
    this.#hook = lua.machine.addHook((L) => this.#checkTime(L));
    // Outside a call Lua has no way to report a refusal, and would abort.
    lua.machine.mayGrow = (bytes) => {
      if (bytes <= MEMORY_LIMIT || !this.#current) return true;
      this.#breach ??= 'memory';
      return false;
    };
  }

  /** The user's line that is calling the host now, as `name:line: `. */
  get callersLine(): string {
    return this.#lua.usersLine(this.#caller);
  }

  timeLeftMs(): number {
    return (this.#current?.timeLeftMs ?? 0) - this.#stopwatch.elapsedMs();
  }

  /** Gives the entry's results. It throws, or rejects, with Lua's error. An abandoned call never settles. */
  call(entry: Entry, scope: Scope, ...args: LuaValue[]): LuaValue[] | Promise<LuaValue[]> {
    const { c, stack } = this.#lua;
    if (this.#crashed) throw new Error(this.whySpent);
    const { L, ref } = this.#idle.pop() ?? this.#newCoroutine();
    c.lua_rawgeti(L, REGISTRY, this.#entries[entry]);
    for (const value of args) stack.push(L, value);
    return this.#resume(
      { L, ref, scope, timeLeftMs: TIME_LIMIT_MS, allowance: 2 * MEMORY_LIMIT, pause: undefined },
      args.length,
    );
  }

  forget(what: 'handler' | 'ctx', id: number): void {
    if (this.#crashed) return;
    const { c, main } = this.#lua;
    c.lua_pushnil(main);
    c.lua_rawseti(main, what === 'handler' ? 1 : 2, BigInt(id));
  }

  /** Frees what is unused, and returns how many bytes are left. */
  collect(): number {
    const lua = this.#lua;
    lua.stack.allowance = Number.POSITIVE_INFINITY;
    return Number(lua.callNow(() => lua.c.lua_rawgeti(lua.main, REGISTRY, this.#entries.collect)));
  }

  flushFiles(): void {
    if (!this.#crashed) this.#lua.c.fflush(0);
  }

  closeFiles(): void {
    this.#lua.machine.files.closeAll();
  }

  #newCoroutine(): Coroutine {
    const { c, main } = this.#lua;
    const L = c.lua_newthread(main);
    c.lua_sethook(L, this.#hook, COUNT_HOOK, INSTRUCTIONS_PER_CHECK);
    return { L, ref: c.luaL_ref(main, REGISTRY) };
  }

  #expose(run: HostFunction<Scope>): (L: Thread) => number {
    const lua = this.#lua;
    return (L) =>
      lua.protect(L, () => {
        const call = this.#current as Call<Scope>;
        this.#caller = L;
        const returned = run(call.scope, ...lua.stack.readAll(L, 1)) as Returned | Promise<Returned>;
        // One such call can take as long as thousands of instructions.
        if (this.#isOutOfTime()) lua.c.lua_sethook(L, this.#hook, COUNT_HOOK, 1);
        if (returned !== EXIT && !(returned instanceof Promise)) return lua.stack.pushAll(L, returned);
        call.pause = returned instanceof Promise ? returned : EXIT;
        // `coroutine.resume` knows this value, and passes the yield on.
        lua.c.lua_settop(L, 0);
        lua.c.lua_pushlightuserdata(L, PAUSE);
        return lua.c.lua_yieldk(L, 1, 0, 0);
      });
  }

  #isOutOfTime(): boolean {
    const now = performance.now();
    if (now < this.#deadline) return false;
    const leftMs = this.timeLeftMs();
    // The CPU clock moves in steps, so there is no use in asking it again at once.
    if (leftMs > 0) this.#deadline = now + Math.max(1, leftMs);
    return leftMs <= 0;
  }

  #checkTime(L: Thread): void {
    if (!this.#isOutOfTime()) return;
    this.#breach = 'time';
    // From now on every instruction fails, so that a `pcall` in a loop cannot carry on.
    this.#lua.c.lua_sethook(L, this.#hook, COUNT_HOOK, 1);
    this.#lua.raise(L, TOO_SLOW);
  }

  #resume(call: Call<Scope>, argumentCount: number): LuaValue[] | Promise<LuaValue[]> {
    const { c, stack } = this.#lua;
    let status: number;
    this.#current = call;
    this.#breach = call.pause = undefined;
    const startedAt = performance.now();
    this.#deadline = startedAt + call.timeLeftMs;
    this.#stopwatch.start(startedAt);
    const outerCaller = setPatternCaller(this);
    stack.allowance = call.allowance;
    try {
      status = c.lua_resume(call.L, 0, argumentCount, this.#resultCount);
    } catch (error) {
      this.#crashed = true;
      this.whySpent = `Lua crashed: ${describeError(error)}`;
      throw new Error(this.whySpent);
    } finally {
      this.#current = undefined;
      setPatternCaller(outerCaller);
      scheduler.record(this.#sourceOf(call.scope), startedAt);
    }
    const pause = call.pause as Call<Scope>['pause'];
    const mayGoOn = this.#breach !== 'time' && status === Status.yielded;
    if (mayGoOn && pause instanceof Promise) return this.#wait(call, pause);

    const isReusable = status === Status.ok && !this.#breach;
    try {
      if (mayGoOn && pause === EXIT) return [];
      if (status === Status.ok && this.#breach !== 'time') return stack.readAll(call.L, 1);
      throw new Error(fromBytes(this.#explain(call, status)));
    } finally {
      this.#release(call, isReusable);
      if (this.#breach && this.collect() > MEMORY_LIMIT / 2) this.whySpent = 'Lua code holds on to too much memory';
    }
  }

  #wait(call: Call<Scope>, pause: Promise<Returned>): Promise<LuaValue[]> {
    const { c, stack } = this.#lua;
    call.timeLeftMs -= this.#stopwatch.elapsedMs();
    call.allowance = stack.allowance;
    return new Promise((resolve, reject) => {
      let isWaiting = true;
      const abandon = (): void => {
        if (isWaiting) this.#release(call, false);
        isWaiting = false;
      };
      call.scope.onWait(abandon);
      const goOn = (returned: Returned): void => {
        if (!isWaiting) return;
        isWaiting = false;
        try {
          if (this.#crashed) throw new Error(this.whySpent);
          c.lua_settop(call.L, -2);
          resolve(this.#resume(call, stack.pushAll(call.L, returned ?? new Several())));
        } catch (error) {
          reject(error);
        }
      };
      const goOnInTurn = (returned: Returned): void => scheduler.run(this.#sourceOf(call.scope), () => goOn(returned));
      pause.then(goOnInTurn, (error: unknown) => {
        // Given as `nil, problem`, these would look to a guard like a body with nothing in it.
        const endsCall = error instanceof Overloaded || error instanceof ReadingFailed;
        if (!endsCall) goOnInTurn(failed(toBytes(describeError(error))));
        else if (isWaiting) {
          abandon();
          reject(error);
        }
      });
    });
  }

  #explain({ L }: Call<Scope>, status: number): string {
    const lua = this.#lua;
    if (this.#breach === 'time') return lua.usersLine(L) + TOO_SLOW;
    if (status === Status.yielded) return `${lua.usersLine(L)}attempt to yield from outside a coroutine`;
    lua.stack.allowance = MEMORY_LIMIT;
    const message =
      lua.c.lua_type(L, -1) === Type.string ? String(lua.stack.read(L, -1)) : 'an error without a message';
    const isOutOfMemory = status === Status.outOfMemory || (this.#breach && message.includes('not enough memory'));
    return lua.locate(L, isOutOfMemory ? `not enough memory: Lua has ${MEMORY_LIMIT_MIB} MiB` : message.slice(0, 2000));
  }

  #release({ L, ref }: Coroutine, isReusable: boolean): void {
    const { c, main } = this.#lua;
    if (this.#crashed) return;
    if (isReusable && this.#idle.length < MAX_IDLE_THREADS) {
      c.lua_settop(L, 0);
      c.lua_sethook(L, this.#hook, COUNT_HOOK, INSTRUCTIONS_PER_CHECK);
      this.#idle.push({ L, ref });
    } else c.luaL_unref(main, REGISTRY, ref);
  }
}
