import { valueAt } from '../json.ts';
import type { Rule } from '../resources/keys.ts';
import { compareIds } from '../resources/order.ts';
import type { Route } from '../resources/schemas/routing.ts';

/**
 * Routes that only their age tells apart go by id once they are applied together. This finds those for which
 * that is not the order of `rules`: each with the earlier route that it would overtake.
 */
export function overtakingRoutes<R extends Rule>(rules: readonly R[]): (readonly [route: R, overtaken: R])[] {
  const hostsOfService = new Map(
    rules.filter(({ kind }) => kind === 'service').map(({ id, value }) => [id, value.hosts]),
  );
  const earlier = new Map<string, R[]>();
  const found = new Map<R, R>();
  for (const rule of rules) {
    const { uri, uris, host, hosts, priority = 0, service_id, status } = rule.value as Route;
    if (rule.kind !== 'route' || status === 0) continue;
    const ownHosts = [hosts ?? host ?? hostsOfService.get(String(service_id)) ?? ''].flat();
    for (const place of ownHosts.flatMap((each) => [uris ?? uri].flat().map((path) => `${priority} ${each} ${path}`))) {
      const rivals = earlier.get(place) ?? [];
      // The latest few are enough for a warning, and thousands may share one path.
      const overtaken = rivals.slice(-20).find((rival) => compareIds(rule.id, rival.id) < 0 && mayOverlap(rule, rival));
      if (overtaken) found.set(rule, overtaken);
      rivals.push(rule);
      earlier.set(place, rivals);
    }
  }
  return [...found];
}

function mayOverlap(a: Rule, b: Rule): boolean {
  const [first = [], second = []] = [a, b].map(({ value }) => [valueAt(value, ['methods']) ?? []].flat());
  return first.length === 0 || second.length === 0 || first.some((method) => second.includes(method));
}
