import type { Failure } from '../../../src/insight/traffic.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import type { Collector } from '../collector.ts';
import { LATELY_MINUTES } from './log.ts';
import type { FailureClass } from './meter.ts';

/** A smaller share of a route's requests is the noise that any service has. */
const FAILING_SHARE = 0.05;

export interface FailingRoute {
  readonly id: string;
  readonly failed: number;
  readonly requests: number;
  /** The requests that it has served since its last fault. */
  readonly passedSince: number;
  /** The most frequent of its failures. */
  readonly worst: Failure;
}

/** The routes that have failed in the last few minutes, and have not recovered. Those that failed most come first. */
export function failingRoutes(collector: Collector, only?: string): FailingRoute[] {
  const byRoute = new Map<string, { worst: Failure; failed: number }>();
  for (const fault of standingFailures(collector, 'fault')) {
    const { route } = fault.request;
    if (route === undefined || (only !== undefined && route !== only)) continue;
    const { worst = fault, failed = 0 } = byRoute.get(route) ?? {};
    byRoute.set(route, { worst, failed: failed + fault.count });
  }
  return [...byRoute].flatMap(([id, { worst, failed }]) => {
    const { minutes } = collector.history.trend({ kind: 'route', id }, LATELY_MINUTES);
    const requests = Math.max(
      failed,
      minutes.reduce((sum, minute) => sum + minute.requests, 0),
    );
    const passedSince = collector.recoveries.requestsSinceFault(id);
    // At the rate at which it failed, three of those since would have failed too.
    const hasRecovered = passedSince * failed >= 3 * Math.max(requests - passedSince, failed);
    return failed < requests * FAILING_SHARE || hasRecovered ? [] : { id, failed, requests, passedSince, worst };
  });
}

/** The failures of the last few minutes whose rules have not changed since, the most frequent first. */
export function standingFailures({ failures, changes }: Collector, itsClass: FailureClass): Failure[] {
  return failures.lately(itsClass).filter(({ last, request: { route, service, consumer, cause } }) => {
    // `last` is rounded down.
    const since = Date.parse(last) + 1;
    if (itsClass === 'unmatched') return !changes.haveRoutesChanged(since);
    const refs = [
      { kind: 'route', id: route },
      { kind: 'service', id: service },
      { kind: 'consumer', id: itsClass === 'refusal' ? consumer : undefined },
    ] as const;
    return !changes.hasChanged([cause?.subject, ...refs.map(({ kind, id }) => id && keyOf({ kind, id }))], since);
  });
}
