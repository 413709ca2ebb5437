import type { Address } from '../../src/address.ts';
import type { Share } from '../base/shared-resources.ts';
import { TcpClient, type TcpTarget } from './tcp-client.ts';

export interface TcpSender {
  /** Resolves when the system has taken all of it. TCP does not tell whether the other side has read it. */
  send(target: TcpTarget, text: string): Promise<void>;
  /** @internal `send` for one server, whose connections close with the last rule that sends to it. Call it in `compile`. */
  to(target: TcpTarget): (text: string) => Promise<void>;
}

export function tcpSender(
  shared: Share,
  ca: readonly string[] | undefined,
  aliases: ReadonlyMap<string, Address>,
): TcpSender {
  const open = (): TcpClient => new TcpClient(ca?.slice(), aliases);
  return {
    // One client for all servers: a plugin may take the target from a request.
    send: (target, text) => shared('tcp', open).use((client) => client.send(target, text)),
    to(target) {
      const client = shared(`tcp ${target.host} ${target.port}`, open);
      return (text) => client.use((tcp) => tcp.send(target, text));
    },
  };
}
