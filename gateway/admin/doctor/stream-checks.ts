import { formatProblem } from '../../../src/schema/problems.ts';
import { streamWarnings } from '../stream-warnings.ts';
import type { ObjectCheck } from './object-checks.ts';

export const streamRouteProblems: ObjectCheck = function* (object, rules) {
  const route = object.kind === 'stream_route' ? rules.streamRoute(object.id) : undefined;
  if (!route || route.refusal) return;
  for (const warning of streamWarnings(rules.catalog, rules.environment.registry, object, object.value)) {
    yield {
      severity: 'warning',
      code: 'not-honoured',
      problem: `stream route ${route.id}: ${formatProblem(warning)}`,
      fix: 'Correct or remove that. `gw plugin list --stream` shows the plugins that run on streams.',
    };
  }

  const shares = route.plugins.flatMap(({ upstreams = [] }) => upstreams.flatMap((choice) => choice.shares));
  const sentElsewhere = shares.filter(({ upstream }) => upstream !== undefined).length;
  if (route.upstream !== undefined || (sentElsewhere > 0 && sentElsewhere === shares.length)) return;
  yield {
    severity: 'error',
    code: 'no-upstream',
    problem: `stream route ${route.id} has no upstream, so ${sentElsewhere > 0 ? 'some of ' : ''}its connections are closed`,
    fix: 'Give it an `upstream`, an `upstream_id` or a `service_id`.',
  };
};
