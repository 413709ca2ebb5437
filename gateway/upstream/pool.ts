import { makeRoomForUpstream } from '../http/descriptors.ts';
import type { Destination, UpstreamChannel } from './channel.ts';
import { type ConnectionHome, UpstreamConnection } from './connection.ts';
import { Http2Channel } from './http2-channel.ts';
import { Http2Sessions } from './http2-sessions.ts';

export interface KeepAlive {
  /** The most idle connections to one node. */
  readonly size: number;
  readonly idleMs: number;
  /** A connection is closed after this many. */
  readonly requests: number;
}

/** Leaves an idle connection before the upstream does, so that a request rarely meets a dying one. */
const CLOSE_AHEAD_MS = 500;

/** Idle upstream connections. Pools go by destination, not by rule, so they outlive rule changes. */
export class ConnectionPools {
  readonly #idle = new Map<string, UpstreamConnection[]>();
  readonly #sessions = new Http2Sessions();
  #closed = false;

  /** The connection that was used last, which is the likeliest to be alive. */
  takeIdle(key: string): UpstreamConnection | undefined {
    return this.#idle.get(key)?.pop();
  }

  /** `key` must tell apart every destination, and every `keepAlive`, that may not share a connection. */
  connect(key: string, destination: Destination, keepAlive: KeepAlive, upgradable: boolean): UpstreamChannel {
    const home: ConnectionHome = {
      release: (connection) => this.#release(key, connection, keepAlive),
      forget: (connection) => this.#forget(key, connection),
    };
    makeRoomForUpstream();
    return new UpstreamConnection(destination, home, upgradable);
  }

  openStream(key: string, destination: Destination, { idleMs }: KeepAlive, mayReuse: boolean): UpstreamChannel {
    return new Http2Channel(this.#sessions.acquire(key, destination, idleMs, mayReuse));
  }

  /** Closes up to `count` idle connections, and returns how many. */
  closeIdle(count: number): number {
    const spare = [...this.#idle.values()].flat().slice(0, count);
    for (const connection of spare) connection.destroy();
    return spare.length;
  }

  close(): void {
    this.#closed = true;
    this.#sessions.close();
    for (const connection of [...this.#idle.values()].flat()) connection.destroy();
  }

  #release(key: string, connection: UpstreamConnection, { size, idleMs, requests }: KeepAlive): void {
    const idle = this.#idle.get(key);
    const keepMs = Math.min(idleMs, connection.announcedIdleMs - CLOSE_AHEAD_MS);
    if (this.#closed || keepMs <= 0 || connection.requestsServed >= requests || (idle?.length ?? 0) >= size) {
      connection.destroy();
      return;
    }
    connection.idleFor(keepMs);
    if (idle) idle.push(connection);
    else this.#idle.set(key, [connection]);
  }

  #forget(key: string, connection: UpstreamConnection): void {
    const idle = this.#idle.get(key) ?? [];
    const index = idle.indexOf(connection);
    if (index >= 0) idle.splice(index, 1);
    if (idle.length === 0) this.#idle.delete(key);
  }
}
