import type { Explanation } from '../../../src/insight/explanation.ts';
import type { Collector } from '../../telemetry/collector.ts';
import { failedRoutes } from '../../telemetry/failures/standing.ts';
import type { Role } from '../access.ts';
import { failureFor } from '../viewer-masks.ts';

/** A dry run stops before the upstream, so it cannot see that the upstream is down. Real requests have. */
export async function withRecentFailure(
  explanation: Explanation,
  collector: Collector,
  role: Role,
): Promise<Explanation> {
  const { route, outcome } = explanation;
  if (!route || outcome.kind !== 'proxied') return explanation;
  await collector.gather(false);
  const failure = failedRoutes(collector, route.id).find(({ hasRecovered }) => !hasRecovered)?.worst;
  return failure ? { ...explanation, recent_failure: failureFor(role, failure) } : explanation;
}
