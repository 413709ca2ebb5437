import type { Socket } from 'node:net';
import { errorCode } from '../../src/errors.ts';

type Done = (error?: Error | null) => void;

const PEER_HAS_CLOSED = ['EPIPE', 'ECONNRESET'];

/**
 * A service may answer and close before it has read the body. Node destroys a socket whose write fails, and with it
 * the answer that waits to be read. So such a write counts as done, and reading finds the answer or the hang-up.
 */
export function keepEarlyAnswer(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  const forgiving =
    (done: Done): Done =>
    (error) =>
      done(PEER_HAS_CLOSED.includes(String(errorCode(error))) ? null : error);
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, forgiving(done));
  if (writev) socket._writev = (chunks, done) => writev.call(socket, chunks, forgiving(done));
}
