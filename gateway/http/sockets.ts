import type { Socket } from 'node:net';

const KEEP_ALIVE_MS = 60_000;
const HALF_OPEN_IDLE_MS = 60_000;

/** Closes so that the peer sees an error: by a TCP reset, or on TLS by leaving out the closing alert. */
export function reset(socket: Socket): void {
  const hasShutDown = socket.writableEnded && socket.writableLength === 0;
  if ('encrypted' in socket || hasShutDown || socket.destroyed) socket.destroy();
  else socket.resetAndDestroy();
}

/**
 * Shows `inspect` a connection's first bytes until it returns something, then puts them back, leaving it paused.
 * A client that is too slow or leaves first is closed, and `proceed` is not called.
 */
export function peek<T>(
  socket: Socket,
  timeoutMs: number,
  inspect: (bytes: Buffer) => T | undefined,
  proceed: (found: T) => void,
) {
  let bytes: Buffer = Buffer.alloc(0);
  const giveUp = (): void => {
    clearTimeout(timer);
    socket.destroy();
  };
  const timer = setTimeout(giveUp, timeoutMs);
  const onData = (data: Buffer): void => {
    bytes = Buffer.concat([bytes, data]);
    const found = inspect(bytes);
    if (found === undefined) return;
    clearTimeout(timer);
    socket.off('data', onData).off('end', giveUp).off('close', giveUp).pause().unshift(bytes);
    proceed(found);
  };
  socket.on('data', onData).on('end', giveUp).on('close', giveUp);
}

/**
 * Makes a failed write call `onFailure` instead of destroying the socket, so that what the peer said
 * before it closed can still be read.
 */
export function surviveFailedWrites(socket: Socket, onFailure: (error: Error) => void): void {
  const { _write: write, _writev: writev } = socket;
  const absorbing = (done: () => void) => (error?: Error | null) => {
    if (error) onFailure(error);
    done();
  };
  socket._write = (data, encoding, done) => write.call(socket, data, encoding, absorbing(done));
  socket._writev = (chunks, done) => writev?.call(socket, chunks, absorbing(done));
}

/**
 * Like `socket.on('data')`, less the stream's bookkeeping and the `nextTick` that it costs for each read.
 * While the socket is paused or has input queued, the stream does its work as usual. Returns what stops it.
 */
export function readDirectly(socket: Socket, onData: (data: Buffer) => void): () => void {
  const { push } = socket;
  socket.push = (data: Buffer | null) => {
    if (data === null || socket.readableFlowing !== true || socket.readableLength > 0) return push.call(socket, data);
    onData(data);
    return true;
  };
  socket.on('data', onData);
  return () => {
    socket.push = push;
    socket.off('data', onData);
  };
}

/** Joins two sockets until both have closed. Silence alone never ends it; a peer that vanished does. */
export function splice(a: Socket, b: Socket, onClose: () => void): void {
  let open = 2;
  for (const [from, to] of [
    [a, b],
    [b, a],
  ] as const) {
    const closed = (): void => {
      if (!from.readableEnded) reset(to);
      else to.destroySoon();
      if (--open === 0) onClose();
    };
    from.setKeepAlive(true, KEEP_ALIVE_MS).on('error', () => {});
    from.once('end', () => to.setTimeout(HALF_OPEN_IDLE_MS, () => to.destroy()));
    if (from.destroyed) closed();
    else from.once('close', closed).pipe(to);
  }
}
