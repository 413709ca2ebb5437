import { fromBytes } from '../http/bytes.ts';
import { Interpreter } from './interpreter.ts';
import { REGISTRY } from './wasm/c-api.ts';

/** The chunk that `load` makes is dropped, and never called. */
const PARSE = `return { parse = function(source, name)
  local _, problem = load(source, "=" .. name, "t")
  return problem and (problem:find(name, 1, true) and problem or name .. ":0: is not Lua source")
end }`;

/** Checks Lua's syntax, in a state that runs no code and has nothing of the gateway. */
export class LuaParser {
  readonly #lua = new Interpreter();
  readonly #parse: bigint;

  constructor() {
    this.#lua.boot('parser', PARSE, 1);
    this.#parse = this.#lua.keep('parse');
  }

  /** `source` is a byte string. Throws Lua's own error, which starts with `name`. */
  check(name: string, source: string): void {
    const lua = this.#lua;
    lua.stack.allowance = Number.POSITIVE_INFINITY;
    const problem = lua.callNow(() => lua.c.lua_rawgeti(lua.main, REGISTRY, this.#parse), source, name);
    if (problem !== undefined) throw new Error(fromBytes(String(problem)));
  }
}
