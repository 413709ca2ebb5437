import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { LOOPBACK } from './names.ts';

/** Each wanted port if it is free, and another if not. They are all held until the last is chosen, so they differ. */
export async function freePorts<Name extends string>(
  wanted: Readonly<Record<Name, number>>,
): Promise<Record<Name, number>> {
  const held = await Promise.all(
    Object.entries<number>(wanted).map(async ([name, port]) => [name, await hold(port).catch(() => hold(0))] as const),
  );
  const ports = held.map(([name, server]) => [name, (server.address() as AddressInfo).port]);
  await Promise.all(held.map(([, server]) => once(server.close(), 'close')));
  return Object.fromEntries(ports);
}

async function hold(port: number): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(port, LOOPBACK), 'listening');
  return server;
}
