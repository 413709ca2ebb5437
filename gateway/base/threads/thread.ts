import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Worker, WorkerOptions } from 'node:worker_threads';
import { errorCode } from '../../../src/errors.ts';
import {
  asBuffer,
  bytesIn,
  type Job,
  type JobMessage,
  type ResultMessage,
  type Shared,
  type TaskName,
  TIME_ME,
} from './task.ts';

/** A thread forgets the rules that it has compiled, the least used first, beyond either of these. */
const MAX_SHARED = 256;
const MAX_SHARED_BYTES = 2 * 1024 * 1024;
const YOUNG_HEAP_MIB = 12;

const require = createRequire(import.meta.url);

function startWorker(entry: URL, options: WorkerOptions): Worker {
  const { Worker } = require('node:worker_threads') as typeof import('node:worker_threads');
  if (!entry.pathname.endsWith('.ts')) return new Worker(entry, options);
  // The tests run the source, which Node 20 cannot load by itself.
  const [jiti, file] = [require.resolve('jiti'), fileURLToPath(entry)].map((path) => JSON.stringify(path));
  return new Worker(`require(${jiti}).createJiti(${file})(${file})`, { ...options, eval: true });
}

/** A worker thread that runs one job at a time. */
export class Thread {
  readonly heapMib: number;
  hasEnded = false;
  readonly #worker: Worker;
  readonly #sharedIds = new Map<Shared<unknown, unknown>, number>();
  #nextSharedId = 0;
  #timer: NodeJS.Timeout | undefined;
  #current:
    | { name: string; timeLimitMs: number; resolve(output: unknown): void; reject(error: Error): void }
    | undefined;

  constructor(entry: URL, heapMib: number) {
    this.heapMib = heapMib;
    const resourceLimits = { maxOldGenerationSizeMb: heapMib, maxYoungGenerationSizeMb: YOUNG_HEAP_MIB };
    this.#worker = startWorker(entry, { resourceLimits, execArgv: [] })
      .on('message', (result: ResultMessage) => (result === TIME_ME ? this.#startTimer() : this.#onResult(result)))
      .on('error', (error) =>
        this.#onEnd(
          errorCode(error) === 'ERR_WORKER_OUT_OF_MEMORY'
            ? `needed more than ${heapMib} MiB of memory`
            : `lost its thread: ${error.message}`,
        ),
      )
      .on('exit', () => this.#onEnd('was stopped'));
  }

  /** `bytes` go to the thread for good. */
  run(task: TaskName, { input, shared, timeLimitMs }: Job<unknown, unknown, unknown>, bytes: ArrayBuffer) {
    return new Promise<unknown>((resolve, reject) => {
      const message: JobMessage = { task, input, bytes, timeLimitMs, shared: shared && this.#share(shared) };
      this.#worker.postMessage(message, [bytes]);
      this.#current = { name: task.name, timeLimitMs, resolve, reject };
      this.#worker.ref();
    });
  }

  end(): void {
    this.hasEnded = true;
    void this.#worker.terminate();
  }

  #share(shared: Shared<unknown, unknown>): JobMessage['shared'] {
    const known = this.#sharedIds.get(shared);
    const id = known ?? this.#nextSharedId++;
    this.#sharedIds.delete(shared);
    const forget: number[] = [];
    let bytes = [...this.#sharedIds.keys()].reduce((sum, { sourceBytes }) => sum + sourceBytes, 0);
    for (const [oldest, oldestId] of known === undefined ? this.#sharedIds : []) {
      if (this.#sharedIds.size < MAX_SHARED && bytes <= MAX_SHARED_BYTES) break;
      this.#sharedIds.delete(oldest);
      bytes -= oldest.sourceBytes;
      forget.push(oldestId);
    }
    this.#sharedIds.set(shared, id);
    return known === undefined ? { id, isNew: true, source: shared.source, forget } : { id, isNew: false };
  }

  /** A thread has had no more time than the wall clock shows, and no more than the whole process. */
  #startTimer(): void {
    const limitMs = this.#current?.timeLimitMs ?? 0;
    const start = process.cpuUsage();
    const check = (): void => {
      const { user, system } = process.cpuUsage(start);
      const leftMs = limitMs - (user + system) / 1000;
      if (leftMs > 0) this.#timer = setTimeout(check, leftMs).unref();
      else {
        this.#onEnd(`ran for more than ${Math.round(limitMs)} ms`);
        this.end();
      }
    };
    this.#timer = setTimeout(check, limitMs).unref();
  }

  #onResult(result: Exclude<ResultMessage, typeof TIME_ME>): void {
    clearTimeout(this.#timer);
    const current = this.#current;
    this.#current = undefined;
    this.#worker.unref();
    if ('error' in result) current?.reject(new Error(result.error));
    else {
      const bytes = bytesIn(result.output);
      current?.resolve(bytes ? { ...(result.output as object), bytes: asBuffer(bytes) } : result.output);
    }
  }

  #onEnd(why: string): void {
    clearTimeout(this.#timer);
    this.hasEnded = true;
    this.#current?.reject(new Error(`${this.#current.name} ${why}`));
    this.#current = undefined;
  }
}
