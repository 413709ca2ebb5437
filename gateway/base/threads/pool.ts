// A process's threads for heavy work: one for light jobs and one for heavy ones, so that the first never wait for
// the second, and only one heavy job has its memory at a time.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Overloaded } from '../overload/overloaded.ts';
import type { Job, JobOwner, Task, TaskName } from './task.ts';
import { Thread } from './thread.ts';

export interface PoolOptions {
  readonly entry: URL;
  /** For each thread. */
  readonly maxWaiting: number;
  readonly idleMs: number;
  /** A job's heap limit is this, and more for its bytes and its rule. */
  readonly baseHeapMib: number;
}

interface Waiting {
  readonly task: TaskName;
  readonly job: Job<unknown, unknown, unknown>;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

const MIB = 1024 * 1024;
const MAX_LIGHT_BYTES = MIB;
const COPY_SLICE_BYTES = 4 * MIB;
/** Text may be held twice, at two bytes a character. One allocation far past the limit would end the process. */
const HEAP_PER_BYTE = 8;
/** What parsing YAML takes. */
const HEAP_PER_SOURCE_BYTE = 128;

const isHeavy = ({ bytes }: Pick<Job<unknown>, 'bytes'>): boolean => (bytes?.length ?? 0) > MAX_LIGHT_BYTES;

export class ThreadPool {
  readonly #light: Lane;
  readonly #heavy: Lane;

  constructor(options: PoolOptions) {
    this.#light = new Lane(options);
    this.#heavy = new Lane(options);
  }

  get threadCount(): number {
    return Number(this.#light.hasThread) + Number(this.#heavy.hasThread);
  }

  /** It rejects with Overloaded if too many wait. If the request ends first, the promise never settles. */
  run<Input, Output, Source, Compiled>(
    { name, id }: Task<Input, Output, Source, Compiled>,
    job: Job<Input, Source, Compiled>,
    owner: JobOwner,
  ): Promise<Output> {
    const lane = isHeavy(job) ? this.#heavy : this.#light;
    return new Promise((resolve, reject) => lane.add({ task: { name, id }, job, resolve, reject }, owner));
  }
}

/** A queue, and the thread that it starts when there is work. */
class Lane {
  readonly #options: PoolOptions;
  readonly #queue = new Set<Waiting>();
  /** Absent too once its request has ended. */
  #running: Waiting | undefined;
  #isWorking = false;
  #thread: Thread | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  get hasThread(): boolean {
    return this.#thread?.hasEnded === false;
  }

  add(waiting: Waiting, owner: JobOwner): void {
    if (this.#queue.size >= this.#options.maxWaiting)
      throw new Overloaded('threads', `${this.#queue.size} jobs are waiting for a thread`);
    this.#queue.add(waiting);
    // Weakly, or a request that lasts would keep its job's bytes.
    const job = new WeakRef(waiting);
    owner.onEnd(this.#dropper(job));
    if (!this.#isWorking) void this.#work();
  }

  #dropper(job: WeakRef<Waiting>): () => void {
    return () => {
      const waiting = job.deref();
      if (!waiting || this.#queue.delete(waiting) || this.#running !== waiting) return;
      this.#running = undefined;
      // A light job is over sooner than a new thread would start.
      if (isHeavy(waiting.job)) this.#thread?.end();
    };
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    clearTimeout(this.#idleTimer);
    for (const waiting of this.#queue) {
      this.#queue.delete(waiting);
      this.#running = waiting;
      try {
        const bytes = await copyInSlices(waiting.job.bytes);
        const output = this.#running && (await this.#threadFor(waiting).run(waiting.task, waiting.job, bytes));
        this.#running?.resolve(output);
      } catch (error) {
        this.#running?.reject(error);
      }
    }
    this.#running = undefined;
    this.#isWorking = false;
    this.#idleTimer = setTimeout(() => this.#endThread(), this.#options.idleMs).unref();
  }

  #threadFor({ job: { bytes, shared } }: Waiting): Thread {
    const { entry, baseHeapMib } = this.#options;
    const needed = (HEAP_PER_BYTE * (bytes?.length ?? 0) + HEAP_PER_SOURCE_BYTE * (shared?.sourceBytes ?? 0)) / MIB;
    // In steps, so that a slightly larger job does not need a new thread.
    const heapMib = baseHeapMib * (1 + Math.max(1, Math.ceil(needed / baseHeapMib)));
    if (this.#thread?.hasEnded === false && this.#thread.heapMib >= heapMib) return this.#thread;
    this.#endThread();
    this.#thread = new Thread(entry, heapMib);
    return this.#thread;
  }

  #endThread(): void {
    this.#thread?.end();
    this.#thread = undefined;
  }
}

async function copyInSlices(bytes: Buffer = Buffer.alloc(0)): Promise<ArrayBuffer> {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  for (let at = 0; at < bytes.length; at += COPY_SLICE_BYTES) {
    if (at > 0) await nextTurn();
    bytes.copy(copy, at, at, at + COPY_SLICE_BYTES);
  }
  return copy.buffer as ArrayBuffer;
}

export const threadPool = new ThreadPool({
  entry: new URL(import.meta.url.endsWith('.ts') ? '../../server/thread-main.ts' : './thread-main.js', import.meta.url),
  maxWaiting: 1024,
  idleMs: 30_000,
  baseHeapMib: 256,
});
