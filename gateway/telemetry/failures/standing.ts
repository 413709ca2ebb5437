import { FAILING_SHARE } from '../../../src/insight/live-status.ts';
import type { Failure } from '../../../src/insight/traffic.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import type { Collector } from '../collector.ts';
import { LATELY_MINUTES } from './log.ts';
import { type FailureClass, MAX_GROUPS } from './meter.ts';

export interface FailingRoute {
  readonly id: string;
  readonly failed: number;
  readonly requests: number;
  /** The requests that it has served since its last fault. */
  readonly passedSince: number;
  readonly hasRecovered: boolean;
  /** The most frequent of its failures. */
  readonly worst: Failure;
}

/** The routes that have failed in the last few minutes. Those that failed most come first. */
export function failedRoutes(collector: Collector, only?: string): FailingRoute[] {
  const byRoute = new Map<string, { worst: Failure; failed: number }>();
  const faults = standingFailures(collector, 'fault');
  for (const fault of faults) {
    const { route } = fault.request;
    if (route === undefined || (only !== undefined && route !== only)) continue;
    const { worst = fault, failed = 0 } = byRoute.get(route) ?? {};
    byRoute.set(route, { worst, failed: failed + fault.count });
  }
  const counts = collector.history.routeCounts(byRoute.keys(), LATELY_MINUTES);
  // So many different faults are not all noted, or push each other out. Then only the figures have every failure.
  const isCrowded = faults.length >= MAX_GROUPS.fault;
  return [...byRoute].flatMap(([id, { worst, failed: noted }]) => {
    const { requests: counted = 0, status5xx = 0 } = counts.get(id) ?? {};
    const failed = isCrowded ? Math.max(noted, status5xx) : noted;
    const requests = Math.max(failed, counted);
    const passedSince = collector.recoveries.requestsSinceFault(id);
    // At the rate at which it failed, three of those since would have failed too.
    const hasRecovered = passedSince * failed >= 3 * Math.max(requests - passedSince, failed);
    return failed < requests * FAILING_SHARE ? [] : { id, failed, requests, passedSince, hasRecovered, worst };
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
