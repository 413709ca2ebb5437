import { expect, test } from 'vitest';
import { ThreadPool } from '../../../gateway/base/threads/pool.ts';
import { runJob } from '../../../gateway/base/threads/run-job.ts';

const entry = new URL('./test-tasks.ts', import.meta.url);
const poolWith = (options) => new ThreadPool({ entry, maxWaiting: 2, idleMs: 200, baseHeapMib: 64, ...options });
const HEAVY = Buffer.alloc(5 * 1024 * 1024, 'abc');

function request() {
  const releases = [];
  return { onEnd: (release) => releases.push(release), end: () => releases.map((release) => release()) };
}
const run = (pool, name, job = {}, owner = request()) => pool.run({ name }, { timeLimitMs: 60_000, ...job }, owner);

test('a thread starts with the first job, compiles a rule once, outlives a slow job, and ends when idle', async () => {
  const pool = poolWith();
  expect(pool.threadCount).toBe(0);
  const [a, b] = ['a', 'b'].map((source) => ({ shared: { source, sourceBytes: 1 } }));
  expect([await run(pool, 'counting', a), await run(pool, 'counting', b)]).toEqual(['a 1', 'b 2']);
  await expect(run(pool, 'spinning', { timeLimitMs: 20 })).rejects.toThrow('spinning ran for more than 20 ms');
  expect([await run(pool, 'counting', a), pool.threadCount]).toEqual(['a 1', 1]);
  await expect.poll(() => pool.threadCount).toBe(0);
});

test('heavy jobs fill their own queue, hold up no light one, and are dropped with their requests', async () => {
  const pool = poolWith();
  const started = new Uint8Array(new SharedArrayBuffer(1));
  const [running, queued] = [request(), request()];
  void run(pool, 'spinning', { bytes: HEAVY, input: started }, running);
  void run(pool, 'spinning', { bytes: HEAVY }, queued);
  const last = run(pool, 'reversing', { bytes: HEAVY });
  await expect(run(pool, 'reversing', { bytes: HEAVY })).rejects.toMatchObject({ reason: 'threads' });
  expect(await run(pool, 'reversing', { bytes: Buffer.from('abc') })).toEqual({ bytes: Buffer.from('cba') });

  await expect.poll(() => started[0], { timeout: 60_000 }).toBe(1);
  queued.end();
  running.end();
  expect((await last).bytes.reverse().equals(HEAVY)).toBe(true);
});

test('a job past its heap limit, or past a long time limit, fails alone', async () => {
  const pool = poolWith();
  const [hoarding, next] = [run(pool, 'hoarding'), run(pool, 'reversing', { bytes: Buffer.from('ab') })];
  await expect(hoarding).rejects.toThrow('hoarding needed more than 128 MiB of memory');
  expect(await next).toEqual({ bytes: Buffer.from('ba') });
  await expect(run(pool, 'spinning', { timeLimitMs: 600 })).rejects.toThrow('spinning ran for more than 600 ms');
  expect(pool.threadCount).toBe(0);
});

test('jobs on the event loop share a turn, and those beyond it wait for a later one', async () => {
  let turn = 0;
  const task = {
    name: 'waiting',
    run() {
      for (const until = performance.now() + 11; performance.now() < until; );
      return turn;
    },
  };
  const outputs = Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map(() => runJob(task, { timeLimitMs: 1000 }, request())));
  for (; turn < 10; turn++) await new Promise(setImmediate);
  expect(new Set(await outputs).size).toBeGreaterThanOrEqual(3);
});
