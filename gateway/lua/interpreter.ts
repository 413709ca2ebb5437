import { describeError } from '../../src/errors.ts';
import { toBytes } from '../http/bytes.ts';
import { EMPTY_ARRAY, PAUSE, Stack } from './stack.ts';
import type { LuaValue, Returned } from './values.ts';
import { type CApi, REGISTRY, Status, type Thread } from './wasm/c-api.ts';
import { LONG_JUMP, Machine } from './wasm/machine.ts';
import { RuntimeError } from './wasm/web-assembly.ts';

/** A Lua state with its standard library, and the means to give it code and functions. */
export class Interpreter {
  readonly machine = new Machine();
  readonly c: CApi = this.machine.c;
  readonly main: Thread = this.c.luaL_newstate();
  readonly stack = new Stack(this.machine, this.main);

  constructor() {
    this.c.luaL_openlibs(this.main);
  }

  /** Runs a chunk of gw's own with what `pushArguments` pushes, and leaves its results on the main stack. */
  boot(name: string, source: string, results: number, pushArguments: () => number = () => 0): void {
    const { c, main, machine } = this;
    const [code, chunkName] = [machine.newCString(source), machine.newCString(`=gw:${name}`)];
    const status =
      c.luaL_loadbufferx(main, code, source.length, chunkName, 0) ||
      c.lua_pcallk(main, pushArguments(), results, 0, 0, 0);
    if (status !== Status.ok) throw new Error(String(this.stack.read(main, -1)));
  }

  /** Pushes a table of C functions, with the values that only C can make. */
  pushLibrary(functions: Readonly<Record<string, (L: Thread) => number>>): 1 {
    const { c, main, stack } = this;
    stack.push(main, { null: null, list: [] });
    for (const [name, pointer] of Object.entries({ empty_array: EMPTY_ARRAY, pause: PAUSE })) {
      stack.push(main, name);
      c.lua_pushlightuserdata(main, pointer);
      c.lua_rawset(main, -3);
    }
    for (const [name, run] of Object.entries(functions)) {
      stack.push(main, name);
      c.lua_pushcclosure(main, this.machine.addFunction(run), 0);
      c.lua_rawset(main, -3);
    }
    return 1;
  }

  /** Takes a function from the table on top of the main stack, and returns its key in the registry. */
  keep(name: string): bigint {
    this.stack.push(this.main, name);
    this.c.lua_rawget(this.main, -2);
    return BigInt(this.c.luaL_ref(this.main, REGISTRY));
  }

  /** Runs the body of a C function, so that what it throws becomes an error in Lua. */
  protect(L: Thread, run: () => number): number {
    try {
      return run();
    } catch (error) {
      if (error === LONG_JUMP || error instanceof RuntimeError) throw error;
      return this.raise(L, toBytes(describeError(error)));
    }
  }

  raise(L: Thread, message: string): number {
    this.c.lua_checkstack(L, 2);
    this.stack.push(L, this.locate(L, message));
    return this.c.lua_error(L);
  }

  /** Starts a message with the user's line, also where the error was raised inside gw's own Lua. */
  locate(L: Thread, message: string): string {
    const bare = message.replace(/^gw:[\w./-]+:\d+: /, '');
    return /^[^\n]{1,80}?:\d+: /.test(bare) ? bare : this.usersLine(L) + bare;
  }

  /** As `name:line: `, or empty. */
  usersLine(L: Thread): string {
    this.c.lua_checkstack(L, 2);
    for (let level = 0; level < 16; level++) {
      this.c.luaL_where(L, level);
      const [start, end] = this.stack.spanOf(L, -1);
      const place = this.machine.heap.toString('latin1', start, end);
      this.c.lua_settop(L, -2);
      if (place !== '' && !place.startsWith('gw:')) return place;
    }
    return '';
  }

  /** Calls a function on the main thread, where it cannot wait. Returns its first result. */
  callNow(pushFunction: () => void, ...args: Returned[]): LuaValue {
    const { c, main, stack } = this;
    pushFunction();
    for (const value of args) stack.pushAll(main, value);
    c.lua_pcallk(main, args.length, 1, 0, 0, 0);
    const result = stack.read(main, -1);
    c.lua_settop(main, -2);
    return result;
  }
}
