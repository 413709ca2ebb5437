import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Address } from '../../../src/address.ts';
import { describeError } from '../../../src/errors.ts';
import { Deadline } from '../../base/clock.ts';
import type { Log } from '../../base/log.ts';
import type { Peer } from '../../http/exchange.ts';
import { explainListenFailure, type ListenAddress, unmap } from '../../http/listener.ts';
import { findDestination, type StreamDestination, type StreamRules } from './destination.ts';

/** Each session holds a socket, and a source address costs a client nothing. */
const MAX_UDP_SESSIONS = 10_000;
const MAX_WAITING_DATAGRAMS = 32;

/** One UDP port. Each client address gets a session with its own socket to one node, so that answers find their way back. */
export class UdpListener {
  readonly #socket: Socket;
  readonly #sessions = new Map<string, Session>();

  private constructor(socket: Socket, rules: StreamRules, log: Log) {
    this.#socket = socket;
    socket.on('error', (error) => log.error('a UDP port failed', { cause: describeError(error) }));
    socket.on('message', (datagram, client) => this.#sessionFor(client, rules, log).send(datagram));
  }

  static async open(address: ListenAddress, rules: StreamRules, log: Log): Promise<UdpListener> {
    const socket = createSocket(isIPv6(address.host ?? '') ? 'udp6' : 'udp4');
    try {
      await once(socket.bind(address.port, address.host), 'listening');
    } catch (cause) {
      socket.close();
      throw explainListenFailure(cause, address);
    }
    return new UdpListener(socket, rules, log);
  }

  get address(): Address {
    const { address, port } = this.#socket.address();
    return { host: address, port };
  }

  async close(): Promise<void> {
    for (const session of this.#sessions.values()) session.close();
    await once(this.#socket.close(), 'close');
  }

  #sessionFor(client: RemoteInfo, rules: StreamRules, log: Log): Session {
    const key = `${client.address} ${client.port}`;
    const known = this.#sessions.get(key);
    if (known?.isCurrent(rules)) return known;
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
    const session = new Session(rules, peer, answer, () => this.#sessions.delete(key), log);
    this.#sessions.set(key, session);
    return session;
  }
}

class Session {
  readonly #idle = new Deadline(() => this.close());
  readonly #peer: Peer;
  readonly #onClose: () => void;
  /** For the next node, should this one turn out to be closed. */
  #lastSent: Buffer | undefined;
  #waiting: Buffer[] | undefined = [];
  #destination: StreamDestination | undefined;
  #socket: Socket | undefined;
  #closed = false;

  constructor(rules: StreamRules, peer: Peer, answer: (datagram: Buffer) => void, onClose: () => void, log: Log) {
    this.#peer = peer;
    this.#onClose = onClose;
    void findDestination(rules, peer, 'udp', log).then((destination) =>
      destination && !this.#closed ? this.#connect(destination, answer, log) : this.close(),
    );
  }

  /** A steady sender would otherwise stay with a node that the rules no longer name. */
  isCurrent(rules: StreamRules): boolean {
    return !this.#destination || rules.matchStream(this.#peer, 'udp')?.upstream === this.#destination.upstream;
  }

  send(datagram: Buffer): void {
    if (!this.#waiting) {
      this.#lastSent = datagram;
      this.#socket?.send(datagram);
    } else if (this.#waiting.length < MAX_WAITING_DATAGRAMS) this.#waiting.push(datagram);
    this.#idle.set(this.#destination?.upstream.timeouts.readMs);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#idle.dispose();
    this.#socket?.close();
    this.#destination?.attempts.release();
    this.#onClose();
  }

  #connect(destination: StreamDestination, answer: (datagram: Buffer) => void, log: Log): void {
    const { attempts, upstream, route } = destination;
    const node = attempts.next();
    if (!node) {
      this.close();
      return;
    }
    const socket = createSocket(isIPv6(node.address.host) ? 'udp6' : 'udp4');
    this.#destination = destination;
    this.#socket = socket;
    socket.on('error', (error) => {
      if (this.#closed || this.#socket !== socket) return;
      attempts.failed(false);
      if (attempts.isLogged)
        log.error('upstream failed', { stream_route: route, node: node.label, cause: describeError(error) });
      this.#waiting ??= this.#lastSent ? [this.#lastSent] : [];
      this.#socket = undefined;
      socket.close();
      // A socket can fail without ever leaving the turn.
      setImmediate(() => this.#closed || this.#connect(destination, answer, log));
    });
    socket.once('message', () => attempts.succeeded());
    socket.on('message', (datagram) => {
      this.#lastSent = undefined;
      this.#idle.set(upstream.timeouts.readMs);
      answer(datagram);
    });
    socket.once('connect', () => {
      const waiting = this.#waiting ?? [];
      this.#waiting = undefined;
      if (!this.#closed) for (const datagram of waiting) this.send(datagram);
    });
    socket.connect(node.address.port, node.address.host);
  }
}
