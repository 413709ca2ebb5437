export type HealthStatus = 'healthy' | 'mostly_healthy' | 'mostly_unhealthy' | 'unhealthy';
export type HealthEvent = 'success' | 'http_failure' | 'tcp_failure' | 'timeout_failure';

/** The key of the upstream's owner, and the node's `healthKey`. */
export type HealthReport = readonly [owner: string, node: string, event: HealthEvent];
export type HealthNews = readonly [owner: string, node: string, status: HealthStatus];

/** Each process's copy of the nodes' health. One monitor decides it, from its probes and everyone's reports. */
export class HealthBoard {
  /** Passes on what a request saw. */
  readonly report: (report: HealthReport) => void;
  readonly #troubled = new Map<string, Map<string, HealthStatus>>();

  constructor(report: HealthBoard['report']) {
    this.report = report;
  }

  /** An upstream's nodes that are anything but healthy. */
  troubled(owner: string): ReadonlyMap<string, HealthStatus> | undefined {
    return this.#troubled.get(owner);
  }

  post([owner, node, status]: HealthNews): void {
    const nodes = this.#troubled.get(owner) ?? new Map<string, HealthStatus>();
    if (status === 'healthy') nodes.delete(node);
    else nodes.set(node, status);
    if (nodes.size > 0) this.#troubled.set(owner, nodes);
    else this.#troubled.delete(owner);
  }

  all(): HealthNews[] {
    return [...this.#troubled].flatMap(([owner, nodes]) => [...nodes].map((entry): HealthNews => [owner, ...entry]));
  }
}

export function isUp(status: HealthStatus | undefined): boolean {
  return status !== 'unhealthy' && status !== 'mostly_unhealthy';
}

interface StatusLists {
  readonly healthy?: { readonly http_statuses: readonly number[] };
  readonly unhealthy?: { readonly http_statuses: readonly number[] };
}

/** A status in neither list says nothing. */
export function eventForStatus(status: number, { healthy, unhealthy }: StatusLists): HealthEvent | undefined {
  if (healthy?.http_statuses.includes(status)) return 'success';
  return unhealthy?.http_statuses.includes(status) ? 'http_failure' : undefined;
}
