import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, resolveAlias } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';

export const MAX_DATAGRAM_BYTES = 65_507;
const DEFAULT_TIMEOUT_MS = 30_000;
/** UDP has no back-pressure, and a receiver's buffer takes only some 200 kB: a pause follows this many bytes. */
const BURST_BYTES = 32 * 1024;

/** The UDP messages that plugins send. */
export class DatagramClient {
  readonly #aliases: ReadonlyMap<string, Address>;

  constructor(aliases: ReadonlyMap<string, Address>) {
    this.#aliases = aliases;
  }

  /** Rejects if the name has no address, or the other side is known to be closed. UDP tells no more. */
  async send(
    { timeoutMs = DEFAULT_TIMEOUT_MS, ...address }: Address & { timeoutMs?: number },
    messages: readonly string[],
  ): Promise<void> {
    const { host, port } = resolveAlias(this.#aliases, address);
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const failed = new Promise<never>((_, reject) => socket.on('error', reject));
    const late = (): boolean => socket.emit('error', new GwError('ETIMEDOUT', `not sent within ${timeoutMs} ms`));
    const timer = setTimeout(late, timeoutMs).unref();
    const sendAll = async (): Promise<void> => {
      socket.connect(port, host);
      await once(socket, 'connect');
      let burst = 0;
      for (const message of messages) {
        if (burst >= BURST_BYTES) {
          await sleep(1);
          burst = 0;
        }
        burst += message.length;
        await new Promise<void>((resolve, reject) =>
          socket.send(message, (error) => (error ? reject(error) : resolve())),
        );
      }
    };
    try {
      await Promise.race([failed, sendAll()]);
    } finally {
      clearTimeout(timer);
      socket.close();
    }
  }
}
