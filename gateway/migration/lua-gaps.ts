// Finds what Lua code names and gw lacks, by reading the code. It cannot see a name that is put together at run time.
import { describeError } from '../../src/errors.ts';
import { mapStrings, type Path } from '../../src/json.ts';
import type { Remark } from '../../src/migrate/findings.ts';
import type { Log } from '../base/log.ts';
import type { LuaEngine } from '../lua/engine.ts';
import { librarySource } from '../lua/library.ts';
import { compileFunctions } from '../lua/phases.ts';

const CODE_FIELD = /^(filter_func|script)$|\.(functions\.\d+|_meta\.pre_function)$/;
const COMMENT_OR_STRING = /--\[(=*)\[.*?\]\1\]|--[^\n]*|\[(=*)\[.*?\]\2\]|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/gs;
const REQUIRE = /(?:\blocal\s+(\w+)\s*=\s*)?\brequire\s*\(?\s*["']([\w./-]+)["']\s*\)?(\s*[.:(])?/g;
/** These belong to a request, so they cannot be asked for without one. */
const OF_A_REQUEST = /^ngx\.(var|ctx|header|arg|status|headers_sent|shared)\b/;

export function luaIn(value: unknown): { path: Path; source: string }[] {
  const found: { path: Path; source: string }[] = [];
  mapStrings(value, (source, path) => CODE_FIELD.test(path.join('.')) && found.push({ path, source }));
  return found;
}

export function describeGap(name: string): Remark {
  return {
    severity: 'blocker',
    code: 'lua-api',
    problem: `Lua code uses ${name}, which gw lacks. It fails when it gets there.`,
    fix: 'Do without it, or put a module in plain Lua on apisix.extra_lua_path. docs/lua.md lists what there is.',
  };
}

export class LuaGaps {
  readonly #engine: LuaEngine;
  readonly #isLacking = new Map<string, boolean>();
  readonly #bySource = new Map<string, readonly string[]>();

  constructor(live: LuaEngine, log: Log) {
    this.#engine = live.onTrial(log);
  }

  /** Also those of the operator's modules that it requires. */
  in(source: string): readonly string[] {
    const known = this.#bySource.get(source);
    if (known) return known;
    // Modules may require each other.
    this.#bySource.set(source, []);
    const code = source.replace(COMMENT_OR_STRING, (text) => (/^["'][\w./-]+["']$/.test(text) ? text : ' '));
    const gaps = new Set<string>();
    const tables = new Map([['ngx', 'ngx']]);
    for (const [, local, module = '', goesOn] of code.matchAll(REQUIRE)) {
      const own = librarySource(module) === undefined ? this.#engine.modules.find(module) : undefined;
      if (own) for (const gap of this.in(own.source)) gaps.add(gap);
      else if (module !== 'io' && this.#lacks(`require("${module}")`)) gaps.add(`the module ${module}`);
      else if (local && !goesOn && module !== 'io') tables.set(local, `require("${module}")`);
    }
    for (const [name, root = '', members] of code.matchAll(/(?<![\w.:"'])(\w+)((?:\.\w+){1,2})(?!\w|\s*=[^=])/g)) {
      const table = tables.get(root);
      if (table && !OF_A_REQUEST.test(name) && this.#lacks(table + members)) gaps.add(name);
    }
    this.#bySource.set(source, [...gaps]);
    return [...gaps];
  }

  close(): Promise<void> {
    return this.#engine.close();
  }

  /** Asks gw's own library for one name. None of the code that was read runs. */
  #lacks(expression: string): boolean {
    if (!this.#isLacking.has(expression)) {
      try {
        compileFunctions(this.#engine, 'access', [`local _ = ${expression} return function() end`], {});
        this.#isLacking.set(expression, false);
      } catch (error) {
        this.#isLacking.set(expression, describeError(error).includes('is not available in gw'));
      }
    }
    return this.#isLacking.get(expression) === true;
  }
}
