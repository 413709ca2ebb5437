// Node is not told when a process runs out of descriptors: new connections are dropped unseen, or left waiting
// for a worker. So they are counted here, and idle connections give way before the limit is reached.
import { readdirSync, readFileSync } from 'node:fs';
import { errorCode } from '../../src/errors.ts';
import type { Log } from '../base/log.ts';
import type { Acceptor } from './listener.ts';

/** Closes up to `count` idle connections, and returns how many it closed. */
export type IdleCloser = (count: number) => number;

/** As shares of the limit. What clients must leave free is for the upstreams of those already in, and for files. */
const KEPT_FROM_CLIENTS = 1 / 8;
const KEPT_FOR_FILES = 1 / 16;
/** Closing a few more than are needed spares the next connections a count. */
const CLOSED_AHEAD = 1 / 32;
/** While there is no room, counting takes at most one part in this many of the time. */
const COUNTING_SHARE = 10;
const WARN_EVERY_MS = 10_000;

const closers = new Set<IdleCloser>();
let limit: number | undefined;
/** Errs low, so that a real count is rare while there is plenty. */
let surelyFree = 0;
let noRoomUntil = 0;

/** Returns a function that withdraws the offer. */
export function offerIdleConnections(closer: IdleCloser): () => void {
  closers.add(closer);
  return () => closers.delete(closer);
}

/** Closes a new connection at once if no room can be made for it. */
export function whileThereIsRoom(accept: Acceptor, log: Log): Acceptor {
  let quietUntil = 0;
  return (socket, peer, adopt) => {
    if (makeRoom(KEPT_FROM_CLIENTS)) return accept(socket, peer, adopt);
    socket.destroy();
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + WARN_EVERY_MS;
    log.warn('refusing connections for lack of file descriptors; raise the limit with ulimit -n', { limit });
  };
}

export function makeRoomForUpstream(): void {
  makeRoom(KEPT_FOR_FILES);
}

function makeRoom(keptShare: number): boolean {
  limit ??= readLimit();
  if (limit === Number.POSITIVE_INFINITY) return true;
  const kept = limit * keptShare;
  // Twice, to allow for what is opened without asking.
  surelyFree -= 2;
  if (surelyFree >= kept) return true;
  const start = performance.now();
  if (start < noRoomUntil) return false;
  surelyFree = countFree(limit);
  const wanted = Math.ceil(kept + limit * CLOSED_AHEAD);
  for (const close of closers) if (surelyFree < wanted) surelyFree += close(wanted - surelyFree);
  if (surelyFree >= kept) return true;
  noRoomUntil = start + (performance.now() - start) * COUNTING_SHARE;
  return false;
}

/** Infinite where there is no /proc to count by. */
function readLimit(): number {
  try {
    const found = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'));
    return found ? Number(found[1]) : Number.POSITIVE_INFINITY;
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}

function countFree(most: number): number {
  try {
    return most - readdirSync('/proc/self/fd').length;
  } catch (error) {
    return errorCode(error) === 'EMFILE' ? 0 : most;
  }
}
