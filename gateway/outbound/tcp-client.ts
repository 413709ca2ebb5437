import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { type Address, formatAddress, resolveAlias } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';

export interface TcpTarget extends Address {
  /** For the whole sending, with the connection and its handshake. */
  readonly timeoutMs: number;
  /** `serverName` stands in for `host`, in the handshake and in the check of the certificate. */
  readonly tls?: { readonly verify: boolean; readonly serverName?: string };
  /** How many unused connections to keep. With none, the end of the connection marks the end of the text. */
  readonly poolSize?: number;
}

/** Short, since text that goes into a connection which a firewall has forgotten is lost without an error. */
const IDLE_MS = 15_000;
const GOODBYE_MS = 250;

/** The text that plugins send over TCP or TLS. Whatever the other side says is discarded. */
export class TcpClient {
  readonly #ca: string[] | undefined;
  readonly #aliases: ReadonlyMap<string, Address>;
  readonly #open = new Set<Socket>();
  readonly #idle = new Map<string, Set<Socket>>();
  #secureContext: SecureContext | undefined;
  #isClosed = false;

  constructor(ca: string[] | undefined, aliases: ReadonlyMap<string, Address>) {
    this.#ca = ca;
    this.#aliases = aliases;
  }

  /** Resolves when the system has taken all of it. TCP does not tell whether the other side has read it. */
  async send(target: TcpTarget, text: string): Promise<void> {
    if (this.#isClosed) throw new Error('the gateway has stopped');
    const { timeoutMs, poolSize = 0 } = target;
    const key = JSON.stringify([target.host, target.port, target.tls]);
    const pooled = poolSize > 0 ? this.#takeIdle(key) : undefined;
    const socket = pooled ?? this.#connect(target, key);
    let isWritten = false;
    const timer = setTimeout(() => {
      const late = `${formatAddress(target)} did not take the data within ${timeoutMs} ms`;
      socket.destroy(isWritten ? undefined : new GwError('ETIMEDOUT', late));
    }, timeoutMs);
    try {
      if (!pooled) await once(socket, target.tls ? 'secureConnect' : 'connect');
      await write(socket, text);
      isWritten = true;
      const idle = this.#idle.get(key) ?? new Set();
      if (idle.size < poolSize && socket.writable) this.#idle.set(key, idle.add(socket.setTimeout(IDLE_MS)));
      // Waiting keeps a server that accepts and never reads from collecting this process's descriptors.
      else if (!socket.closed) await once(socket.end(), 'close');
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const destroyAll = (): void => {
      for (const socket of this.#open) socket.destroy();
    };
    const timer = setTimeout(destroyAll, GOODBYE_MS);
    await Promise.all([...this.#open].map((socket) => new Promise((done) => socket.end().once('close', done))));
    clearTimeout(timer);
  }

  #takeIdle(key: string): Socket | undefined {
    const socket = [...(this.#idle.get(key) ?? [])].findLast(({ writable }) => writable);
    if (socket) this.#forget(key, socket);
    return socket?.setTimeout(0);
  }

  #forget(key: string, socket: Socket): void {
    const idle = this.#idle.get(key);
    if (idle?.delete(socket) && idle.size === 0) this.#idle.delete(key);
  }

  #connect({ tls, ...address }: TcpTarget, key: string): Socket {
    const { host, port } = resolveAlias(this.#aliases, address);
    const name = tls?.serverName ?? address.host;
    if (tls) this.#secureContext ??= createSecureContext({ ca: this.#ca });
    const socket = tls
      ? connectTls({
          ...{ host, port, secureContext: this.#secureContext },
          servername: isIP(name) === 0 ? name : undefined,
          rejectUnauthorized: tls.verify,
        })
      : connect({ host, port });
    this.#open.add(socket);
    socket.on('error', () => {}).on('timeout', () => socket.destroy());
    socket.on('end', () => this.#forget(key, socket));
    socket.on('close', () => {
      this.#open.delete(socket);
      this.#forget(key, socket);
    });
    return socket.setNoDelay().resume();
  }
}

/** Node reports no error to a write that `destroy` cut short. */
function write(socket: Socket, text: string): Promise<void> {
  return new Promise((resolve, reject) =>
    socket.write(text, (error) => {
      const cause = socket.errored ?? error ?? (socket.destroyed ? new Error('the connection was closed') : undefined);
      if (cause) reject(cause);
      else resolve();
    }),
  );
}
