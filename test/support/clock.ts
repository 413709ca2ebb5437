// A clock that moves only when a test moves it, for servers and clients that all run in the test's process.
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { connect, createServer } from 'node:net';
import timers from 'node:timers/promises';
import { afterAll, expect, vi } from 'vitest';
import { listen } from './upstreams.ts';

const { setTimeout: realTimeout } = globalThis;
const ROUND_TRIPS = 60;
const PATIENCE_NS = 20e9;

/**
 * Stops the clock for the rest of the file. That file needs a process of its own, as those in test/slow have:
 * the gateway's timeouts share one timer, which would stay stopped. `expect.poll` moves the clock, so use `until`.
 */
export async function stopClock() {
  const echo = await listen(createServer({ noDelay: true }, (socket) => socket.on('error', () => {}).pipe(socket)));
  const line = connect({ port: echo.port, host: '127.0.0.1', noDelay: true });
  afterAll(() => line.destroy() && echo.close());
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance', 'Date'] });
  stopOtherTimers();
  // After a failure, a gateway with a request in flight may wait for this clock for ever.
  vi.setConfig({ testTimeout: 90_000 });

  /** Lets what is on its way over loopback arrive, and be answered, however busy the machine is. */
  async function settle() {
    for (let trip = 0; trip < ROUND_TRIPS; trip++) {
      line.write('.');
      await once(line, 'data');
    }
  }

  async function pass(ms) {
    await settle();
    vi.advanceTimersByTime(ms);
    await settle();
  }

  /** Checks that something has not happened 1 ms before `ms` is up, and has once it is, or `lateMs` after. */
  async function expectAfter(ms, hasHappened, lateMs = 0) {
    await pass(ms - 1);
    // For a pause of no length that follows one that has just ended.
    await pass(0);
    expect(await hasHappened(), `before ${ms} ms`).toBeFalsy();
    await pass(1);
    if (lateMs > 0) await pass(lateMs);
    await until(hasHappened);
  }

  return { settle, pass, expectAfter };
}

/** Those that vitest leaves running. */
function stopOtherTimers() {
  timers.setTimeout = (ms, value, { signal } = {}) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener('abort', () => reject(signal.reason));
      setTimeout(resolve, ms, value);
    });
  syncBuiltinESMExports();
  AbortSignal.timeout = (ms) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(new DOMException('The operation timed out', 'TimeoutError')), ms);
    return controller.signal;
  };
}

export const reallyWait = (ms) => new Promise((resolve) => realTimeout(resolve, ms));

/** Waits in real time. */
export async function until(isSo) {
  const start = process.hrtime.bigint();
  while (!(await isSo())) {
    if (process.hrtime.bigint() - start > PATIENCE_NS) throw new Error(`It never came to be that ${isSo}`);
    await reallyWait(2);
  }
}
