// A thread's side of the pool.
import { MessageChannel, parentPort } from 'node:worker_threads';
import { describeError } from '../../../src/errors.ts';
import { withinCpuTime } from '../watchdog.ts';
import { bytesIn, type JobMessage, type ResultMessage, type Task, TIME_ME } from './task.ts';

/** The watchdog keeps the thread, but on a busy machine it makes a job start over, which a long one cannot afford. */
const MAX_WATCHED_MS = 500;

export function serveTasks(tasks: readonly Task<never, unknown, never, unknown>[]): void {
  const compiledById = new Map<number, unknown>();
  const nowhere = new MessageChannel().port1;
  nowhere.close();

  function run({ task: { name, id }, input, bytes, shared, timeLimitMs }: JobMessage): unknown {
    const task = tasks.find((each) => each.name === name && each.id === id);
    if (!task) throw new Error(`${name} is not among the tasks of a thread`);
    for (const old of shared?.forget ?? []) compiledById.delete(old);
    if (shared?.isNew) compiledById.set(shared.id, task.compile?.(shared.source as never));
    const compiled = shared && compiledById.get(shared.id);
    const work = (): unknown => task.run(input as never, Buffer.from(bytes), compiled);
    if (timeLimitMs <= MAX_WATCHED_MS) return withinCpuTime(timeLimitMs, name, work);
    parentPort?.postMessage(TIME_ME);
    return work();
  }

  parentPort?.on('message', (job: JobMessage) => {
    const reply = (result: ResultMessage, moved: ArrayBuffer[] = []): void => parentPort?.postMessage(result, moved);
    try {
      const output = run(job);
      const bytes = bytesIn(output);
      // Small bytes may be a part of Node's pool, which must stay, or of much larger ones.
      const moved = bytes && bytes.length <= Buffer.poolSize ? new Uint8Array(bytes) : bytes;
      if (moved) reply({ output: { ...(output as object), bytes: moved } }, [moved.buffer as ArrayBuffer]);
      else reply({ output });
    } catch (error) {
      reply({ error: describeError(error) });
    }
    // This frees them now. A thread that waits collects no garbage.
    if (job.bytes.byteLength > 0) nowhere.postMessage(undefined, [job.bytes]);
  });
}
