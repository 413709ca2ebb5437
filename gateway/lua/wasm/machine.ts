// Runs wasmoon's build of Lua. Its own loader is not used: that one is asynchronous, while rules compile without
// a pause; it has no real files; and it cannot bound memory. What follows holds for the version in package.json.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { CApi, Thread } from './c-api.ts';
import { calendarImports } from './calendar.ts';
import { Files } from './files.ts';
import { Instance, Module } from './web-assembly.ts';

/** How Lua's errors and yields travel through JavaScript frames. Whoever catches it must throw it on. */
export const LONG_JUMP = Symbol('longjmp');
const PAGE_BYTES = 65_536;
const I32 = 0x7f;

let compiled: object | undefined;
const adapters = new Map<string, object>();

/** One instance of the WebAssembly module, with a heap of its own. */
export class Machine {
  readonly c: CApi;
  readonly files = new Files(this);
  /** All of its memory. The view changes when that grows, so do not keep it. */
  heap: Buffer;
  /** Whether the heap may grow to this many bytes. */
  mayGrow: (bytes: number) => boolean = () => true;
  readonly #functions = new Map<number, (a: number, b?: number) => number>();

  constructor() {
    compiled ??= new Module(readFileSync(createRequire(import.meta.url).resolve('wasmoon/dist/glue.wasm')));
    const imports = { ...this.#runtimeImports(), ...this.files.imports(), ...calendarImports(this) };
    const { exports } = new Instance(compiled, { env: imports, wasi_snapshot_preview1: imports });
    this.c = { ...exports } as unknown as CApi;
    this.heap = Buffer.from(this.c.memory.buffer);
    this.c.emscripten_stack_init();
    this.c.__wasm_call_ctors();
    // LuaJIT prints 10 / 2 as 5. Lua 5.4 adds ".0" to what consists of these characters, so this empties the set.
    this.heap[this.heap.indexOf('\0-0123456789\0') + 1] = 0;
  }

  /** A `lua_CFunction`. */
  addFunction(run: (L: Thread) => number): number {
    return this.#addToTable(run, [1, I32, 1, I32]);
  }

  /** A `lua_Hook`. */
  addHook(run: (L: Thread) => void): number {
    return this.#addToTable(run, [2, I32, I32, 0]);
  }

  functionAt(pointer: number): (a: number, b?: number) => number {
    const known = this.#functions.get(pointer);
    if (known) return known;
    const found = this.c.__indirect_function_table.get(pointer);
    this.#functions.set(pointer, found);
    return found;
  }

  cString(pointer: number): Buffer {
    return this.heap.subarray(pointer, this.heap.indexOf(0, pointer));
  }

  /** It is never freed. */
  newCString(bytes: string): number {
    const pointer = this.c.malloc(bytes.length + 1);
    this.heap.write(`${bytes}\0`, pointer, 'latin1');
    return pointer;
  }

  /** A table takes only WebAssembly's functions, so `run` is imported by a module that exports it again. */
  #addToTable(run: (L: Thread) => unknown, signature: readonly number[]): number {
    const header = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
    const types = [1, signature.length + 2, 1, 0x60, ...signature];
    const importAndExport = [2, 7, 1, 1, 0x65, 1, 0x66, 0, 0, 7, 5, 1, 1, 0x66, 0, 0];
    const adapter =
      adapters.get(signature.join()) ?? new Module(Uint8Array.from([...header, ...types, ...importAndExport]));
    adapters.set(signature.join(), adapter);
    const table = this.c.__indirect_function_table;
    const pointer = table.grow(1);
    table.set(pointer, new Instance(adapter, { e: { f: run } }).exports.f);
    return pointer;
  }

  #runtimeImports() {
    const unreachable = (name: string) => () => {
      throw new Error(`Lua called ${name}`);
    };
    return {
      abort: unreachable('abort'),
      exit: unreachable('exit'),
      system: unreachable('system'),
      environ_get: () => 0,
      environ_sizes_get: (count: number, size: number) => {
        this.heap.writeUInt32LE(0, count);
        this.heap.writeUInt32LE(0, size);
        return 0;
      },
      _emscripten_throw_longjmp: () => {
        throw LONG_JUMP;
      },
      invoke_vii: (pointer: number, a: number, b: number) => {
        const stack = this.c.stackSave();
        try {
          this.functionAt(pointer)(a, b);
        } catch (error) {
          if (error !== LONG_JUMP) throw error;
          this.c.stackRestore(stack);
          this.c.setThrew(1, 0);
        }
      },
      emscripten_resize_heap: (signedBytes: number) => {
        const needed = signedBytes >>> 0;
        if (!this.mayGrow(needed)) return 0;
        this.c.memory.grow(Math.ceil((needed - this.heap.length) / PAGE_BYTES) + 16);
        this.heap = Buffer.from(this.c.memory.buffer);
        return 1;
      },
    };
  }
}
