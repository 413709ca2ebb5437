import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { Address } from '../../src/address.ts';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import { IndexedSet, type Member } from '../base/indexed-set.ts';
import type { Log } from '../base/log.ts';
import { noteAccept } from './accepts-first.ts';
import type { Peer } from './exchange.ts';

export interface ListenAddress {
  /** What the listener is called in messages, and the flag or setting that moves it. */
  readonly name: string;
  readonly setting: string;
  /** Absent for every address of the machine. */
  readonly host?: string;
  readonly port: number;
  /** Nobody asked for this port, so the gateway starts without it if it is taken. */
  readonly optional?: boolean;
}

export interface Connection {
  /** Closes as soon as nothing is in flight. */
  drain(): void;
  /** The time is up: ends it so that nothing unfinished looks whole. */
  cut?(): void;
  /** For how long nothing has been in flight; undefined while something is. */
  idleMs?(now: number): number | undefined;
}

/** Takes a new socket. Until it calls `adopt`, stopping the listener simply closes the socket. */
export type Acceptor = (socket: Socket, peer: Peer, adopt: (connection: Connection) => void) => void;

const BACKLOG = 4096;

let connections = 0;

interface Client extends Member {
  readonly socket: Socket;
  connection: Connection;
}

/** A connection that has yet to show what it speaks. */
class Unadopted implements Connection {
  readonly #socket: Socket;
  readonly #acceptedAt = performance.now();

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  drain(): void {
    this.#socket.destroy();
  }

  idleMs(now: number): number | undefined {
    return this.#socket.bytesRead === 0 ? now - this.#acceptedAt : undefined;
  }
}

/** One listening TCP port and the connections that it accepted. */
export class Listener {
  accepted = 0;
  readonly #server: Server;
  readonly #clients = new IndexedSet<Client>();

  private constructor(accept: Acceptor) {
    this.#server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => this.#accept(socket, accept));
  }

  static async open(address: ListenAddress, accept: Acceptor, log: Log): Promise<Listener> {
    const { host, port, name } = address;
    const listener = new Listener(accept);
    try {
      await once(listener.#server.listen({ host, port, backlog: BACKLOG }), 'listening');
    } catch (cause) {
      throw explainListenFailure(cause, address);
    }
    listener.#server.on('error', (error) =>
      log.error('cannot accept a connection', { listener: name, cause: describeError(error) }),
    );
    return listener;
  }

  /** Returns nothing, and says so, for an optional port that is taken. */
  static async openIfFree(address: ListenAddress, accept: Acceptor, log: Log): Promise<Listener | undefined> {
    try {
      return await Listener.open(address, accept, log);
    } catch (error) {
      if (!address.optional || errorCode(error) !== 'PORT_IN_USE') throw error;
      log.notice(`there is no ${address.name}: port ${address.port} is in use; choose another with ${address.setting}`);
      return undefined;
    }
  }

  get open(): number {
    return this.#clients.size;
  }

  get address(): Address {
    const { address, port } = this.#server.address() as AddressInfo;
    return { host: address, port };
  }

  /** Closes up to `count` of the idle connections of `listeners`, the longest idle first. Returns how many. */
  static closeIdle(listeners: readonly Listener[], count: number): number {
    const now = performance.now();
    const idle: { socket: Socket; ms: number }[] = [];
    for (const listener of listeners) {
      for (const { socket, connection } of listener.#clients.list()) {
        const ms = socket.destroyed ? undefined : connection.idleMs?.(now);
        if (ms !== undefined) idle.push({ socket, ms });
      }
    }
    const oldest = idle.sort((a, b) => b.ms - a.ms).slice(0, count);
    for (const { socket } of oldest) socket.destroy();
    return oldest.length;
  }

  /** Stops accepting, lets requests in flight finish for up to `graceMs`, and then drops what is left. */
  async close(graceMs: number): Promise<void> {
    const closed = this.#clients.list().map(({ socket }) => new Promise((resolve) => socket.once('close', resolve)));
    closed.push(once(this.#server.close(), 'close'));
    for (const { connection } of this.#clients.list()) connection.drain();
    const timer = setTimeout(() => {
      for (const { socket, connection } of this.#clients.list()) {
        connection.cut?.();
        socket.destroy();
      }
    }, graceMs);
    await Promise.all(closed);
    clearTimeout(timer);
  }

  #accept(socket: Socket, accept: Acceptor): void {
    const { remoteAddress, remotePort = 0, localAddress = '', localPort = 0 } = socket;
    socket.on('error', () => socket.destroy());
    // A connection that was reset before it was accepted has no address.
    if (remoteAddress === undefined) {
      socket.destroy();
      return;
    }
    const peer: Peer = {
      scheme: 'http',
      remoteAddress: unmap(remoteAddress),
      remotePort,
      localAddress: unmap(localAddress),
      localPort,
      tls: undefined,
      connection: { serial: ++connections, openedAt: performance.now(), requests: 0 },
    };
    this.accepted++;
    noteAccept();
    const client: Client = { socket, connection: new Unadopted(socket), place: -1 };
    socket.on('close', () => this.#clients.remove(client));
    accept(socket, peer, (connection) => {
      client.connection = connection;
    });
    // Listed last, so that it cannot be closed to make room for itself.
    this.#clients.add(client);
  }
}

/** A dual-stack socket shows IPv4 peers as `::ffff:a.b.c.d`. */
export function unmap(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

export function explainListenFailure(cause: unknown, { host, port, name, setting }: ListenAddress): GwError {
  const failure = (code: string, why: string, fix: string): GwError =>
    new GwError(code, `Cannot start the ${name}: ${why}.`, { fix, cause });
  switch (errorCode(cause)) {
    case 'EADDRINUSE':
      return failure('PORT_IN_USE', `port ${port} is in use`, `Free that port, or choose another with ${setting}.`);
    case 'EACCES':
      return failure('PORT_FORBIDDEN', `this user may not use port ${port}`, `Choose one above 1023 with ${setting}.`);
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
      return failure('BAD_ADDRESS', `${host} is not an address of this machine`, 'Use 127.0.0.1, or 0.0.0.0 for all.');
    default:
      return failure('LISTEN_FAILED', describeError(cause), `Check the address and ${setting}.`);
  }
}
