// A child process that takes one message, and answers once it is ready or has failed.
import type { ChildProcess, Serializable } from 'node:child_process';
import { once } from 'node:events';
import { describeError, errorCode, GwError } from '../../src/errors.ts';

const START_MS = 30_000;

interface Reply<T> {
  readonly ready?: T;
  readonly failure?: { readonly code: string; readonly message: string };
}

export async function startChild<T>(child: ChildProcess, options: Serializable, name: string): Promise<T> {
  const timer = setTimeout(() => child.kill('SIGKILL'), START_MS);
  const ended = once(child, 'disconnect').then((): Reply<T>[] => [{}]);
  child.send(options, () => {});
  const [reply]: Reply<T>[] = await Promise.race([once(child, 'message'), ended]).finally(() => clearTimeout(timer));
  if (reply?.ready !== undefined) return reply.ready;
  throw new GwError(reply?.failure?.code ?? 'NOT_STARTED', reply?.failure?.message ?? `${name} ended as it started.`);
}

/** The child's side. */
export function onStartMessage<Options>(start: (options: Options) => Promise<unknown>): void {
  process.once('message', async (options: Options) => {
    try {
      process.send?.({ ready: await start(options) }, () => {});
    } catch (error) {
      const failure = { code: errorCode(error) ?? 'NOT_STARTED', message: describeError(error) };
      process.send?.({ failure }, () => process.exit(1));
    }
  });
}
