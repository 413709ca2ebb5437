import type { Log } from '../../base/log.ts';
import { type ListenAddress, Listener } from '../../http/listener.ts';

/**
 * Tries each address before the workers do, and fixes the number of a port 0: a replaced worker must get the same one.
 * Optional addresses that are taken are left out.
 */
export async function reservePorts<A extends ListenAddress>(addresses: readonly A[], log: Log) {
  const open: { address: A; listener: Listener }[] = [];
  try {
    for (const address of addresses) {
      const listener = await Listener.openIfFree(address, (socket) => socket.destroy(), log);
      if (listener) open.push({ address, listener });
    }
    return open.map(({ address, listener }) => ({
      wanted: { ...address, port: listener.address.port, optional: false },
      bound: listener.address,
    }));
  } finally {
    await Promise.all(open.map(({ listener }) => listener.close(0)));
  }
}
