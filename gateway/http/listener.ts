import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { Address } from '../../src/address.ts';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import type { Log } from '../log.ts';
import { ClientConnection, type ConnectionOptions } from './client-connection.ts';
import type { Peer } from './exchange.ts';

export interface ListenAddress {
  /** Absent for every address of the machine. */
  readonly host?: string;
  readonly port: number;
}

export interface ListenerOptions extends ConnectionOptions {
  /** What the listener is called in messages, and the flag that moves it. */
  readonly name: string;
  readonly flag: string;
  readonly log: Log;
}

const BACKLOG = 4096;

/** One listening port and the connections that it accepted. */
export class Listener {
  readonly #server: Server;
  readonly #options: ListenerOptions;
  readonly #connections = new Map<Socket, ClientConnection>();

  private constructor(options: ListenerOptions) {
    this.#options = options;
    this.#server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => this.#accept(socket));
  }

  static async open(address: ListenAddress, options: ListenerOptions): Promise<Listener> {
    const listener = new Listener(options);
    try {
      await once(listener.#server.listen({ ...address, backlog: BACKLOG }), 'listening');
    } catch (cause) {
      throw explainListenFailure(cause, address, options);
    }
    listener.#server.on('error', (error) => {
      options.log.error('cannot accept a connection', { listener: options.name, cause: describeError(error) });
    });
    return listener;
  }

  get address(): Address {
    const { address, port } = this.#server.address() as AddressInfo;
    return { host: address, port };
  }

  /** Stops accepting, lets requests in flight finish for up to `graceMs`, and then drops what is left. */
  async close(graceMs: number): Promise<void> {
    const closed = once(this.#server.close(), 'close');
    for (const connection of this.#connections.values()) connection.drain();
    const timer = setTimeout(() => {
      for (const socket of this.#connections.keys()) socket.resetAndDestroy();
    }, graceMs);
    await closed;
    clearTimeout(timer);
  }

  #accept(socket: Socket): void {
    const peer = peerOf(socket);
    if (peer === undefined) {
      socket.destroy();
      return;
    }
    this.#connections.set(socket, new ClientConnection(socket, peer, this.#options));
    socket.on('close', () => this.#connections.delete(socket));
  }
}

/** Returns nothing for a connection that was reset before it was accepted. */
function peerOf({ remoteAddress, remotePort = 0, localAddress = '', localPort = 0 }: Socket): Peer | undefined {
  if (remoteAddress === undefined) return undefined;
  return {
    scheme: 'http',
    remoteAddress: unmap(remoteAddress),
    remotePort,
    localAddress: unmap(localAddress),
    localPort,
  };
}

/** A dual-stack socket shows IPv4 peers as `::ffff:a.b.c.d`. */
function unmap(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

function explainListenFailure(cause: unknown, { host, port }: ListenAddress, { name, flag }: ListenerOptions): GwError {
  const failure = (code: string, why: string, fix: string): GwError =>
    new GwError(code, `Cannot start the ${name}: ${why}.`, { fix, cause });
  switch (errorCode(cause)) {
    case 'EADDRINUSE':
      return failure('PORT_IN_USE', `port ${port} is in use`, `Free that port, or choose another with ${flag}.`);
    case 'EACCES':
      return failure('PORT_FORBIDDEN', `this user may not use port ${port}`, `Choose one above 1023 with ${flag}.`);
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
      return failure('BAD_ADDRESS', `${host} is not an address of this machine`, 'Use 127.0.0.1, or 0.0.0.0 for all.');
    default:
      return failure('LISTEN_FAILED', describeError(cause), `Check the address and ${flag}.`);
  }
}
