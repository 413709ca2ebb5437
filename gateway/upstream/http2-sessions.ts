import { type ClientHttp2Session, connect } from 'node:http2';
import { formatAddress } from '../../src/address.ts';
import { type Destination, tlsOptions } from './channel.ts';

/** A session, with what it takes to share it. */
export interface SharedSession {
  readonly session: ClientHttp2Session;
  readonly isTls: boolean;
  /** Gives back the place of one stream. */
  release(): void;
}

interface Pooled extends SharedSession {
  streams: number;
  idleTimer: NodeJS.Timeout | undefined;
}

/** Assumed until a server has said how many streams it takes. */
const DEFAULT_MAX_STREAMS = 100;
const WINDOW_BYTES = 1024 * 1024;

/** HTTP/2 connections to upstreams. One more is opened when those to a destination are full. */
export class Http2Sessions {
  readonly #byKey = new Map<string, Set<Pooled>>();

  acquire(key: string, destination: Destination, idleMs: number, mayReuse: boolean): SharedSession {
    const open = [...(this.#byKey.get(key) ?? [])];
    const pooled = (mayReuse ? open.findLast(hasRoom) : undefined) ?? this.#connect(key, destination, idleMs);
    pooled.streams++;
    clearTimeout(pooled.idleTimer);
    return pooled;
  }

  close(): void {
    for (const sessions of this.#byKey.values()) for (const { session } of sessions) session.destroy();
  }

  #connect(key: string, { address, tls, serverName }: Destination, idleMs: number): Pooled {
    const session = connect(`${tls ? 'https' : 'http'}://${formatAddress(address)}`, {
      ...(tls && tlsOptions(tls, serverName)),
      settings: { enablePush: false },
    });
    const pooled: Pooled = {
      session,
      isTls: tls !== undefined,
      streams: 0,
      idleTimer: undefined,
      release() {
        if (--pooled.streams > 0) return;
        // One that never connected must not hold up the next request as well.
        if (session.connecting) session.destroy();
        else pooled.idleTimer = setTimeout(() => session.destroy(), idleMs).unref();
      },
    };
    const sessions = this.#byKey.get(key) ?? new Set<Pooled>();
    this.#byKey.set(key, sessions.add(pooled));
    // Every waiting stream listens for its errors.
    session.setMaxListeners(0).on('error', () => {});
    session.once('connect', () => session.destroyed || session.setLocalWindowSize(WINDOW_BYTES));
    session.once('close', () => {
      clearTimeout(pooled.idleTimer);
      if (sessions.delete(pooled) && sessions.size === 0) this.#byKey.delete(key);
    });
    return pooled;
  }
}

function hasRoom({ session, streams }: Pooled): boolean {
  if (session.closed || session.destroyed) return false;
  return streams < (session.remoteSettings.maxConcurrentStreams ?? DEFAULT_MAX_STREAMS);
}
