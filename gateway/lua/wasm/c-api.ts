// The part of Lua 5.4's C API that gw calls. Pointers are numbers; lua_Integer is a bigint.
import type { Memory, Table } from './web-assembly.ts';

/** A `lua_State *`: one coroutine. */
export type Thread = number;

export const Type = { nil: 0, boolean: 1, lightUserdata: 2, number: 3, string: 4, table: 5 } as const;
export const Status = { ok: 0, yielded: 1, outOfMemory: 4 } as const;
export const REGISTRY = -1_001_000;
export const COUNT_HOOK = 8;

export interface CApi {
  readonly memory: Memory;
  readonly __indirect_function_table: Table;
  __wasm_call_ctors(): void;
  emscripten_stack_init(): void;
  stackSave(): number;
  stackRestore(pointer: number): void;
  setThrew(threw: number, value: number): void;
  malloc(size: number): number;
  fflush(file: number): number;

  luaL_newstate(): Thread;
  luaL_openlibs(L: Thread): void;
  luaL_loadbufferx(L: Thread, source: number, size: number, name: number, mode: number): number;
  luaL_ref(L: Thread, table: number): number;
  luaL_unref(L: Thread, table: number, ref: number): void;
  luaL_where(L: Thread, level: number): void;
  lua_newthread(L: Thread): Thread;
  lua_resume(L: Thread, from: Thread, args: number, results: number): number;
  lua_yieldk(L: Thread, results: number, context: number, continuation: number): number;
  lua_pcallk(L: Thread, args: number, results: number, handler: number, context: number, continuation: number): number;
  lua_error(L: Thread): number;
  lua_sethook(L: Thread, hook: number, mask: number, count: number): void;

  lua_absindex(L: Thread, index: number): number;
  lua_checkstack(L: Thread, slots: number): number;
  lua_gettop(L: Thread): number;
  lua_settop(L: Thread, index: number): void;
  lua_copy(L: Thread, from: number, to: number): void;
  lua_type(L: Thread, index: number): number;
  lua_rawequal(L: Thread, a: number, b: number): number;
  lua_toboolean(L: Thread, index: number): number;
  lua_tonumberx(L: Thread, index: number, isNumber: number): number;
  lua_tolstring(L: Thread, index: number, length: number): number;
  lua_touserdata(L: Thread, index: number): number;
  lua_tocfunction(L: Thread, index: number): number;
  lua_topointer(L: Thread, index: number): number;

  lua_pushnil(L: Thread): void;
  lua_pushboolean(L: Thread, value: number): void;
  lua_pushinteger(L: Thread, value: bigint): void;
  lua_pushnumber(L: Thread, value: number): void;
  lua_pushlstring(L: Thread, bytes: number, length: number): number;
  lua_pushlightuserdata(L: Thread, pointer: number): void;
  lua_pushcclosure(L: Thread, fn: number, upvalues: number): void;
  lua_newuserdatauv(L: Thread, size: number, userValues: number): number;

  lua_createtable(L: Thread, items: number, fields: number): void;
  lua_next(L: Thread, table: number): number;
  lua_rawget(L: Thread, table: number): number;
  lua_rawgeti(L: Thread, table: number, key: bigint): number;
  lua_rawset(L: Thread, table: number): void;
  lua_rawseti(L: Thread, table: number, key: bigint): void;
  lua_getmetatable(L: Thread, index: number): number;
  lua_setmetatable(L: Thread, index: number): number;
}
