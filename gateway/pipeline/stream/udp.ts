import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { type Address, formatAddress } from '../../../src/address.ts';
import { describeError } from '../../../src/errors.ts';
import { Deadline } from '../../base/clock.ts';
import type { Peer } from '../../http/exchange.ts';
import { explainListenFailure, type ListenAddress, unmap } from '../../http/listener.ts';
import { type StreamDestination, type StreamServices, StreamSession } from './session.ts';

/** Each session holds a socket, and a source address costs a client nothing. */
const MAX_UDP_SESSIONS = 10_000;
const MAX_WAITING_DATAGRAMS = 32;

/** One UDP port. Each client address gets a session with its own socket to one node, so that answers find their way back. */
export class UdpListener {
  readonly #socket: Socket;
  readonly #sessions = new Map<string, Relay>();

  private constructor(socket: Socket, services: StreamServices) {
    this.#socket = socket;
    socket.on('error', (error) => services.log.error('a UDP port failed', { cause: describeError(error) }));
    socket.on('message', (datagram, client) => this.#sessionFor(client, services).send(datagram));
  }

  static async open(address: ListenAddress, services: StreamServices): Promise<UdpListener> {
    const socket = createSocket(isIPv6(address.host ?? '') ? 'udp6' : 'udp4');
    try {
      await once(socket.bind(address.port, address.host), 'listening');
    } catch (cause) {
      socket.close();
      throw explainListenFailure(cause, address);
    }
    return new UdpListener(socket, services);
  }

  get address(): Address {
    const { address, port } = this.#socket.address();
    return { host: address, port };
  }

  async close(): Promise<void> {
    for (const session of this.#sessions.values()) session.close();
    await once(this.#socket.close(), 'close');
  }

  #sessionFor(client: RemoteInfo, services: StreamServices): Relay {
    const key = `${client.address} ${client.port}`;
    const known = this.#sessions.get(key);
    // A steady sender would otherwise keep a node, or an admission, that the rules no longer give it.
    if (known?.session.isCurrent) return known;
    known?.close();
    if (this.#sessions.size >= MAX_UDP_SESSIONS) this.#sessions.values().next().value?.close();
    const { host: localAddress, port: localPort } = this.address;
    const peer: Peer = {
      scheme: 'http',
      remoteAddress: unmap(client.address),
      remotePort: client.port,
      localAddress,
      localPort,
      tls: undefined,
    };
    const answer = (datagram: Buffer): void => {
      // Port 0 is a legal source, and throws as a destination.
      if (client.port > 0) this.#socket.send(datagram, client.port, client.address, () => {});
    };
    const relay = new Relay(services, peer, answer);
    this.#sessions.set(key, relay);
    relay.session.onEnd(() => this.#sessions.delete(key));
    return relay;
  }
}

/** Carries one session's datagrams to a node, and the answers back. */
class Relay {
  readonly session: StreamSession;
  readonly #idle = new Deadline(() => this.close());
  readonly #answer: (datagram: Buffer) => void;
  readonly #clientBytes = { bytesRead: 0, bytesWritten: 0 };
  readonly #upstreamBytes = { bytesRead: 0, bytesWritten: 0 };
  /** For the next node, should this one turn out to be closed. */
  #lastSent: Buffer | undefined;
  #waiting: Buffer[] | undefined = [];
  #idleMs: number | undefined;
  #socket: Socket | undefined;

  constructor(services: StreamServices, peer: Peer, answer: (datagram: Buffer) => void) {
    const listenAddress = formatAddress({ host: peer.localAddress, port: peer.localPort });
    this.#answer = answer;
    this.session = new StreamSession(services, { transport: 'udp', peer, listenAddress, client: this.#clientBytes });
    this.session.onEnd(() => {
      this.#idle.dispose();
      this.#socket?.close();
    });
    void this.session.start((destination) => this.#connect(destination));
  }

  send(datagram: Buffer): void {
    if (this.session.ended) return;
    this.#clientBytes.bytesRead += datagram.length;
    if (!this.#waiting) this.#forward(datagram);
    else if (this.#waiting.length < MAX_WAITING_DATAGRAMS) this.#waiting.push(datagram);
    this.#idle.set(this.#idleMs);
  }

  close(): void {
    this.session.end(200);
  }

  #forward(datagram: Buffer): void {
    this.#lastSent = datagram;
    this.#upstreamBytes.bytesWritten += datagram.length;
    this.#socket?.send(datagram);
  }

  #connect(destination: StreamDestination): void {
    const { session } = this;
    const { attempts, upstream } = destination;
    const node = session.nextNode();
    if (!node) return;
    const socket = createSocket(isIPv6(node.address.host) ? 'udp6' : 'udp4');
    this.#socket = socket;
    this.#idleMs = upstream.timeouts.readMs;
    this.#idle.set(this.#idleMs);
    socket.on('error', (error) => {
      if (session.ended || this.#socket !== socket) return;
      session.nodeFailed(describeError(error));
      this.#waiting ??= this.#lastSent ? [this.#lastSent] : [];
      this.#socket = undefined;
      socket.close();
      // A socket can fail without ever leaving the turn.
      setImmediate(() => this.#connect(destination));
    });
    socket.once('message', () => {
      attempts.succeeded();
      session.nodeAnswered();
    });
    socket.on('message', (datagram) => {
      this.#lastSent = undefined;
      this.#upstreamBytes.bytesRead += datagram.length;
      this.#clientBytes.bytesWritten += datagram.length;
      this.#idle.set(this.#idleMs);
      this.#answer(datagram);
    });
    socket.once('connect', () => {
      const waiting = this.#waiting ?? [];
      this.#waiting = undefined;
      session.nodeConnected(this.#upstreamBytes);
      if (!session.ended) for (const datagram of waiting) this.#forward(datagram);
    });
    socket.connect(node.address.port, node.address.host);
  }
}
