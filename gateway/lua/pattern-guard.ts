// Lua's patterns backtrack inside C, where the time limit cannot reach, and a client may choose their subject.
// Stopping C half-way could damage the heap, so a risky match is first tried in an interpreter that can be lost.
import { inPatternTime } from '../routing/pattern-time.ts';
import { Interpreter } from './interpreter.ts';
import { type Thread, Type } from './wasm/c-api.ts';

const GUARDED = ['find', 'match', 'gmatch', 'gsub'] as const;
/** About half a second. */
const UNWATCHED_STEPS = 1e8;
const LARGEST_KEPT_HEAP = 32 * 1024 * 1024;
const TRIAL = `return function(name, subject, pattern, from)
  if name == "gsub" then subject:gsub(pattern, "")
  elseif name == "gmatch" then for _ in subject:gmatch(pattern, from) do end
  else subject:match(pattern, from) end
end`;

let spare: Interpreter | undefined;

/** C functions that stand in for the string library's. */
export function guardedPatternFunctions(lua: Interpreter): Record<string, (L: Thread) => number> {
  const { c, main, stack, machine } = lua;
  const guard = (name: (typeof GUARDED)[number]): ((L: Thread) => number) => {
    lua.boot(name, `return string.${name}`, 1);
    const original = machine.functionAt(c.lua_tocfunction(main, -1));
    c.lua_settop(main, -2);

    return (L) => {
      const isPlain = name === 'find' && c.lua_toboolean(L, 4) !== 0;
      if (isPlain || c.lua_type(L, 1) !== Type.string || c.lua_type(L, 2) !== Type.string) return original(L);
      const [start, end] = stack.spanOf(L, 1);
      const pattern = machine.heap.toString('latin1', ...stack.spanOf(L, 2));
      if (worstSteps(pattern, end - start) > UNWATCHED_STEPS) {
        const from = name !== 'gsub' && c.lua_type(L, 3) === Type.number ? c.lua_tonumberx(L, 3, 0) : 1;
        lua.protect(L, () => tryOut(name, machine.heap.toString('latin1', start, end), pattern, from));
      }
      return original(L);
    };
  };
  return Object.fromEntries(GUARDED.map((name) => [name, guard(name)]));
}

function worstSteps(pattern: string, length: number): number {
  let [steps, loops] = [pattern.startsWith('^') ? 1 : length, 0];
  for (let at = 0; at < pattern.length; at++) {
    const char = pattern[at];
    const isBalance = char === '%' && pattern[++at] === 'b';
    if (char === '?') steps *= 2;
    // A repetition at the very end never has to give anything back.
    else if (isBalance || ((char === '*' || char === '+' || char === '-') && !/^\)*$/.test(pattern.slice(at + 1)))) {
      steps *= (length + ++loops) / loops;
    }
  }
  return steps;
}

function tryOut(name: string, subject: string, pattern: string, from: number): 0 {
  let ready: Interpreter | undefined = takeSpare();
  const used = inPatternTime(`the pattern ${pattern}`, subject.length, true, () => {
    // One that was stopped half-way is lost.
    const lua = ready ?? takeSpare();
    ready = undefined;
    const pushTrial = (): void => {
      lua.c.lua_pushnil(lua.main);
      lua.c.lua_copy(lua.main, 1, -1);
    };
    lua.callNow(pushTrial, name, subject, pattern, from);
    return lua;
  });
  if (used.machine.heap.length <= LARGEST_KEPT_HEAP) spare = used;
  return 0;
}

function takeSpare(): Interpreter {
  const lua = spare ?? new Interpreter();
  if (!spare) lua.boot('trial', TRIAL, 1);
  spare = undefined;
  return lua;
}
