import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../../src/address.ts';
import { VERSION } from '../../src/version.ts';
import { ADMIN_PATH } from '../admin/admin-request.ts';
import type { Log } from '../base/log.ts';
import { byteBudget } from '../base/overload/byte-budget.ts';
import { pressure } from '../base/overload/pressure.ts';
import { alpnAcceptor, cleartextHttp2Acceptor, http1Acceptor } from '../http/acceptors.ts';
import { offerIdleConnections, whileThereIsRoom } from '../http/descriptors.ts';
import type { ExchangeHandler } from '../http/exchange.ts';
import { HeaderName } from '../http/headers.ts';
import { type Acceptor, Listener } from '../http/listener.ts';
import { createProxy } from '../pipeline/proxy.ts';
import { tcpAcceptor } from '../pipeline/stream/tcp.ts';
import type { ProxyPort, Settings } from '../settings/settings.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import { tlsAcceptor } from '../tls/terminator.ts';
import { ConnectionPools } from '../upstream/pool.ts';
import type { Runtime } from './runtime.ts';

export interface BoundPort {
  readonly serves: ProxyPort['serves'] | 'udp' | 'admin' | 'control' | 'metrics' | 'status';
  readonly address: Address;
  /** For the Admin port, which may speak TLS. */
  readonly scheme?: 'https';
}

const LAST_ENDS_MS = 500;

/** The TCP ports that carry traffic, in this process. */
export class DataPlane {
  readonly ports: BoundPort[] = [];
  readonly #listeners: Listener[] = [];
  readonly #pools = new ConnectionPools();
  readonly #telemetry: Telemetry;
  readonly #endWatch = pressure.watch();
  // Upstream connections go first, since no client notices their loss.
  readonly #withdrawOffer = offerIdleConnections((count) => {
    const closed = this.#pools.closeIdle(count);
    return closed < count ? closed + Listener.closeIdle(this.#listeners, count - closed) : closed;
  });

  private constructor(telemetry: Telemetry) {
    this.#telemetry = telemetry;
  }

  static async open(
    { proxy, admin }: Settings,
    { rules, telemetry }: Runtime,
    adminHandler: ExchangeHandler,
    log: Log,
  ): Promise<DataPlane> {
    const plane = new DataPlane(telemetry);
    byteBudget.limit = proxy.maxBufferedBytes;
    const serverHeader = new HeaderName('Server').constant(proxy.showVersion ? `gw/${VERSION}` : 'gw');
    const reserved = admin.onProxyPort ? { path: ADMIN_PATH, handler: adminHandler } : undefined;
    const handler = createProxy({
      ...proxy,
      rules,
      pools: plane.#pools,
      log,
      serverHeader,
      reserved,
      observer: telemetry,
    });
    const http = { handler, limits: proxy.limits, serverHeader, log };
    const tls = { ...proxy.tls, certificates: rules.certificates, timeoutMs: proxy.limits.headTimeoutMs, log };
    const streams = { rules, observer: telemetry.streams, log };
    const acceptors: Record<ProxyPort['serves'], (port: ProxyPort) => Acceptor> = {
      http: ({ http2 }) => (http2 ? cleartextHttp2Acceptor(http) : http1Acceptor(http)),
      https: ({ http2 }) =>
        tlsAcceptor(
          { ...tls, alpn: http2 ? ['h2', 'http/1.1', 'http/1.0'] : ['http/1.1', 'http/1.0'] },
          alpnAcceptor(http),
        ),
      tcp: ({ host }) => tcpAcceptor(streams, host),
      'tcp-tls': ({ host }) => tlsAcceptor({ ...tls, alpn: undefined }, tcpAcceptor(streams, host)),
    };
    try {
      for (const port of proxy.ports) {
        const accept = whileThereIsRoom(acceptors[port.serves](port), log);
        const listener = await Listener.openIfFree(port, accept, log);
        if (!listener) continue;
        plane.#listeners.push(listener);
        if (port.serves === 'http' || port.serves === 'https') telemetry.listeners.push(listener);
        plane.ports.push({ serves: port.serves, address: listener.address });
      }
    } catch (error) {
      await plane.close(0);
      throw error;
    }
    return plane;
  }

  async close(drainMs: number): Promise<void> {
    await Promise.all(this.#listeners.map((listener) => listener.close(drainMs)));
    this.#withdrawOffer();
    this.#endWatch();
    this.#pools.close();
    // A WebSocket ends, and is logged, only when its upstream's socket has closed as well.
    for (let waited = 0; this.#telemetry.inFlight > 0 && waited < LAST_ENDS_MS; waited += 10) await sleep(10);
  }
}
