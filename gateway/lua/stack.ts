import { CYCLE, type LuaValue, MixedTable, OPAQUE, type Returned, Several } from './values.ts';
import { type CApi, REGISTRY, type Thread, Type } from './wasm/c-api.ts';
import type { Machine } from './wasm/machine.ts';

const SCRATCH_BYTES = 64 * 1024;
const MAX_DEPTH = 200;
/** What a value is taken to cost outside Lua, besides its bytes. */
const VALUE_BYTES = 100;
/** The light userdata that are values of their own. `ngx.null` is 0. */
export const EMPTY_ARRAY = 1;
/** What a coroutine yields when the host suspends it. */
export const PAUSE = 2;

/** Copies values to and from a Lua stack. */
export class Stack {
  /** How much may still be copied out. Lua's limits do not see what its values cost out here. */
  allowance = Number.POSITIVE_INFINITY;
  readonly #machine: Machine;
  readonly #c: CApi;
  readonly #scratch: number;
  /** The metatable that marks a list, so that an empty one is still `[]` as JSON. */
  readonly #listMark: bigint;

  constructor(machine: Machine, main: Thread) {
    this.#machine = machine;
    this.#c = machine.c;
    this.#scratch = machine.c.malloc(SCRATCH_BYTES);
    machine.c.lua_createtable(main, 0, 0);
    this.#listMark = BigInt(machine.c.luaL_ref(main, REGISTRY));
  }

  /** Returns how many values that made. */
  pushAll(L: Thread, returned: Returned): number {
    if (!(returned instanceof Several)) {
      this.push(L, returned);
      return 1;
    }
    this.#reserve(L, returned.values.length);
    for (const value of returned.values) this.push(L, value);
    return returned.values.length;
  }

  push(L: Thread, value: LuaValue, depth = 0): void {
    const c = this.#c;
    if (typeof value === 'string') this.#pushString(L, value);
    else if (typeof value === 'number') {
      if (Number.isSafeInteger(value)) c.lua_pushinteger(L, BigInt(value));
      else c.lua_pushnumber(L, value);
    } else if (typeof value === 'boolean') c.lua_pushboolean(L, Number(value));
    else if (value === null) c.lua_pushlightuserdata(L, 0);
    else if (typeof value === 'object') this.#pushTable(L, value, depth);
    else c.lua_pushnil(L);
  }

  /** The values from `first` up. */
  readAll(L: Thread, first: number): LuaValue[] {
    const values: LuaValue[] = [];
    for (let index = first, top = this.#c.lua_gettop(L); index <= top; index++) values.push(this.read(L, index));
    return values;
  }

  read(L: Thread, index: number, ancestors?: number[]): LuaValue {
    const c = this.#c;
    this.#spend(VALUE_BYTES);
    switch (c.lua_type(L, index)) {
      case Type.string: {
        const [start, end] = this.spanOf(L, index);
        this.#spend(end - start);
        return this.#machine.heap.toString('latin1', start, end);
      }
      case Type.number:
        return c.lua_tonumberx(L, index, 0);
      case Type.boolean:
        return c.lua_toboolean(L, index) !== 0;
      case Type.nil:
        return undefined;
      case Type.lightUserdata:
        return c.lua_touserdata(L, index) === EMPTY_ARRAY ? [] : null;
      case Type.table:
        return this.#readTable(L, c.lua_absindex(L, index), ancestors ?? []);
      default:
        return OPAQUE;
    }
  }

  /** Where a string's bytes are in the heap. */
  spanOf(L: Thread, index: number): [start: number, end: number] {
    const start = this.#c.lua_tolstring(L, index, this.#scratch);
    return [start, start + this.#machine.heap.readUInt32LE(this.#scratch)];
  }

  #spend(bytes: number): void {
    this.allowance -= bytes;
    if (this.allowance < 0) throw new Error('it handed more data to the gateway than one call may');
  }

  #reserve(L: Thread, slots: number, depth = 0): void {
    if (depth > MAX_DEPTH || !this.#c.lua_checkstack(L, slots + 4)) throw new Error('tables are nested too deeply');
  }

  #pushString(L: Thread, bytes: string): void {
    const c = this.#c;
    const isLong = bytes.length > SCRATCH_BYTES;
    // Userdata rather than malloc: Lua frees it even if the next step runs out of memory.
    const pointer = isLong ? c.lua_newuserdatauv(L, bytes.length, 0) : this.#scratch;
    c.lua_pushlstring(L, pointer, this.#machine.heap.write(bytes, pointer, 'latin1'));
    if (!isLong) return;
    c.lua_copy(L, -1, -2);
    c.lua_settop(L, -2);
  }

  #pushTable(L: Thread, table: object, depth: number): void {
    const c = this.#c;
    this.#reserve(L, 0, depth);
    if (Array.isArray(table)) {
      c.lua_createtable(L, table.length, 0);
      for (const [index, item] of table.entries()) {
        this.push(L, item, depth + 1);
        c.lua_rawseti(L, -2, BigInt(index + 1));
      }
      c.lua_rawgeti(L, REGISTRY, this.#listMark);
      c.lua_setmetatable(L, -2);
      return;
    }
    const entries = table instanceof MixedTable ? table.entries : Object.entries(table);
    c.lua_createtable(L, 0, entries.length);
    for (const [key, item] of entries) {
      this.push(L, key);
      this.push(L, item, depth + 1);
      c.lua_rawset(L, -3);
    }
  }

  #readTable(L: Thread, index: number, ancestors: number[]): LuaValue {
    const c = this.#c;
    const address = c.lua_topointer(L, index);
    if (ancestors.includes(address)) return CYCLE;
    this.#reserve(L, 0, ancestors.push(address));
    const entries: [string | number, LuaValue][] = [];
    for (c.lua_pushnil(L); c.lua_next(L, index) !== 0; c.lua_settop(L, -2)) {
      const key = this.read(L, -2, ancestors);
      entries.push([typeof key === 'number' ? key : String(key), this.read(L, -1, ancestors)]);
    }
    ancestors.pop();
    if (entries.length === 0) return this.#isMarkedAsList(L, index) ? [] : {};
    const longest = Math.max(10, 2 * entries.length);
    if (!entries.every(([key]) => Number.isInteger(key) && Number(key) > 0 && Number(key) <= longest)) {
      // Lua's own order changes from run to run.
      return Object.fromEntries(entries.sort(([a], [b]) => (String(a) < String(b) ? -1 : 1)));
    }
    const list: LuaValue[] = [];
    for (const [key, item] of entries) list[Number(key) - 1] = item;
    return Array.from(list);
  }

  #isMarkedAsList(L: Thread, index: number): boolean {
    const c = this.#c;
    if (c.lua_getmetatable(L, index) === 0) return false;
    c.lua_rawgeti(L, REGISTRY, this.#listMark);
    const isMarked = c.lua_rawequal(L, -1, -2) !== 0;
    c.lua_settop(L, -3);
    return isMarked;
  }
}
