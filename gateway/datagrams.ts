import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { type Address, formatAddress } from '../src/address.ts';

/** The UDP messages that plugins send. */
export class DatagramClient {
  readonly #aliases: ReadonlyMap<string, Address>;

  constructor(aliases: ReadonlyMap<string, Address>) {
    this.#aliases = aliases;
  }

  /** Rejects if the name has no address, or the other side is known to be closed. UDP tells no more. */
  async send(address: Address, messages: readonly string[]): Promise<void> {
    const { host, port } = this.#aliases.get(formatAddress(address).toLowerCase()) ?? address;
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    const failed = new Promise<never>((_, reject) => socket.on('error', reject));
    const sendAll = async (): Promise<void> => {
      socket.connect(port, host);
      await once(socket, 'connect');
      for (const message of messages) {
        await new Promise<void>((resolve, reject) =>
          socket.send(message, (error) => (error ? reject(error) : resolve())),
        );
      }
    };
    try {
      await Promise.race([failed, sendAll()]);
    } finally {
      socket.close();
    }
  }
}
