import type { ServiceNodes } from './provider.ts';

/** What to watch. Upstreams whose queries have the same key share a watch. */
export interface ServiceQuery {
  readonly key: string;
  readonly provider: string;
  readonly service: string;
  readonly args: unknown;
}

/** Without nodes, the service is no longer watched. */
export type DiscoveryNews = readonly [key: string, found: ServiceNodes | undefined];

/** Each process's copy of the nodes that the primary has announced. */
export class DiscoveryBoard {
  /** Asks the primary about a service that this process has not heard of, as when it has just started. */
  readonly discover: (query: ServiceQuery) => Promise<ServiceNodes>;
  readonly #found = new Map<string, ServiceNodes>();

  constructor(discover: DiscoveryBoard['discover']) {
    this.discover = discover;
  }

  get(key: string): ServiceNodes | undefined {
    return this.#found.get(key);
  }

  post([key, found]: DiscoveryNews): void {
    if (found) this.#found.set(key, found);
    else this.#found.delete(key);
  }
}
