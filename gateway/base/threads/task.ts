// Work that may be too heavy for the event loop. Inputs and outputs are plain data, since they cross to a thread.

/** List each task in `server/thread-main.ts`, or a plugin's in `plugins/tasks.ts`. */
export interface Task<Input, Output, Source = never, Compiled = undefined> {
  /** The subject of its errors, such as "the validation". */
  readonly name: string;
  /** Tells it from other tasks of that name. */
  readonly id?: string;
  /** Makes what many jobs share, such as a schema. A thread does so once, outside a job's time limit. */
  compile?(source: Source): Compiled;
  /** It must have no effects: it may be stopped anywhere, and run again. An output's `bytes` move without a copy. */
  run(input: Input, bytes: Buffer, compiled: Compiled): Output;
}

/** One for each rule. Threads know it by its identity. */
export interface Shared<Source, Compiled> {
  readonly source: Source;
  /** The size of the source as text, for which a thread's heap needs room. */
  readonly sourceBytes: number;
  /** This thread's own copy. */
  readonly compiled: Compiled;
}

export interface Job<Input, Source = never, Compiled = undefined> {
  readonly input: Input;
  /** The caller counts these against the budget. They are copied when the job starts. */
  readonly bytes?: Buffer;
  readonly shared?: Shared<Source, Compiled>;
  /** Of a thread's CPU time. After that, the job fails. */
  readonly timeLimitMs: number;
}

/** The request that a job is for. */
export interface JobOwner {
  onEnd(release: () => void): void;
}

export type TaskName = Pick<Task<unknown, unknown>, 'name' | 'id'>;

export interface JobMessage {
  readonly task: TaskName;
  readonly input: unknown;
  readonly bytes: ArrayBuffer;
  readonly timeLimitMs: number;
  /** With `isNew`, it has the source, and `forget` lists those that make room for it. */
  readonly shared?: { id: number; isNew: boolean; source?: unknown; forget?: readonly number[] };
}

/** A thread asks the pool to time a long job, which has just started. */
export const TIME_ME = 'time me';

export type ResultMessage = { readonly output: unknown } | { readonly error: string } | typeof TIME_ME;

export const asBuffer = ({ buffer, byteOffset, byteLength }: Uint8Array): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

export const bytesIn = (output: unknown): Uint8Array | undefined =>
  typeof output === 'object' && output !== null && 'bytes' in output && output.bytes instanceof Uint8Array
    ? output.bytes
    : undefined;
