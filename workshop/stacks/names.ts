import type { Address } from '../../src/address.ts';
import { SERVICE_PORTS, type ServiceName } from '../services/ports.ts';

export const LOOPBACK = '127.0.0.1';

const GATEWAY = 'gateway:9080';
/** A service's host with a port that nothing listens on, for lessons about refused connections. */
const CLOSED = { name: 'shop:8000', port: 1 };
export const KNOWN_ADDRESSES = [...Object.entries(SERVICE_PORTS).map(([name, port]) => `${name}:${port}`), GATEWAY];

/** Not gw's usual ones, which stay free for a real gateway. */
export const GATEWAY_PORTS = { proxy: 19080, admin: 19180, metrics: 19091 } as const;
export type GatewayPorts = Readonly<Record<keyof typeof GATEWAY_PORTS, number>>;

/** Where each part is on this machine's loopback. A stack may have more. */
export type Ports = GatewayPorts & Readonly<Record<ServiceName, number>> & Readonly<Record<string, number>>;

export const urlAt = (port: number | undefined): string => `http://${LOOPBACK}:${port}`;

/** Rules that call the workshop's gateway, by any of its names, lead to `ownProxy`. */
export function aliasesFor(ports: Ports, ownProxy: number): Map<string, Address> {
  const at = (port: number): Address => ({ host: LOOPBACK, port });
  return new Map([
    ...Object.entries(SERVICE_PORTS).map(
      ([name, port]) => [`${name}:${port}`, at(ports[name as ServiceName])] as const,
    ),
    [CLOSED.name, at(CLOSED.port)],
    ...[GATEWAY, `${LOOPBACK}:${ports.proxy}`, `localhost:${ports.proxy}`].map((name) => [name, at(ownProxy)] as const),
  ]);
}
