// TypeScript declares WebAssembly only together with a browser's globals. This is the part that gw uses.

export interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

export interface Table {
  get(index: number): (a: number, b?: number) => number;
  set(index: number, value: unknown): void;
  grow(entries: number): number;
}

export const { Module, Instance, RuntimeError } = Reflect.get(globalThis, 'WebAssembly') as {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: Readonly<Record<string, unknown>> };
  RuntimeError: ErrorConstructor;
};
