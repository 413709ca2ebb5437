// Routes that can get no request, because others come first for all that they match.
import { canonicalJson } from '../../src/json.ts';
import type { Candidate } from '../routing/router.ts';
import type { LinkedRoute, RouteTable } from './route-table.ts';

/** Thousands of routes may share a path, and each is compared with all before it. */
const conditions = new WeakMap<LinkedRoute, string[]>();

/** The ids of the routes that take all of this one's requests; none if that cannot be shown. */
export function shadowsOf(id: string, table: RouteTable): string[] {
  const route = table.get(id);
  const shadows = new Set<string>();
  for (const host of route?.hosts.length ? route.hosts : ['']) {
    for (const uri of route?.uris ?? []) {
      for (const method of route?.methods ?? [undefined]) {
        const shadow = shadowAt(route as LinkedRoute, { host, uri, method }, table);
        if (shadow === undefined) return [];
        shadows.add(shadow);
      }
    }
  }
  return [...shadows];
}

/** As a request, a pattern's own text fits the patterns that are at least as wide. */
function shadowAt(
  route: LinkedRoute,
  { host, uri, method }: { host: string; uri: string; method: string | undefined },
  table: RouteTable,
): string | undefined {
  const isAsWide = ({ pattern }: Candidate<LinkedRoute>): boolean =>
    pattern.uri === uri || (pattern.isPrefix && pattern.names.length === 1 && !pattern.literals[0]?.includes('*'));
  for (const candidate of table.candidates(host, uri)) {
    if (candidate.route === route) return undefined;
    const takesMethod = candidate.route.methods?.includes(method ?? '') ?? true;
    if (takesMethod && isAsWide(candidate) && asksNoMore(candidate.route, route)) return candidate.route.id;
  }
  return undefined;
}

function asksNoMore(first: LinkedRoute, second: LinkedRoute): boolean {
  const within = (some: readonly string[], all: readonly string[]): boolean => some.every((item) => all.includes(item));
  return (
    (!first.acceptsAddress ||
      (second.acceptsAddress !== undefined && within(addressesOf(second), addressesOf(first)))) &&
    (!first.condition || within(conditionsOf(first), conditionsOf(second)))
  );
}

function addressesOf({ value }: LinkedRoute): string[] {
  return [value.remote_addrs ?? value.remote_addr ?? []].flat().map(String);
}

/** All that must hold, each as text. */
function conditionsOf(route: LinkedRoute): string[] {
  const known = conditions.get(route);
  if (known) return known;
  const { vars = [], filter_func } = route.value;
  const terms = Array.isArray(vars) && vars.every(Array.isArray) ? vars : [vars];
  const texts = [...terms, ...(filter_func ? [filter_func] : [])].map(canonicalJson);
  conditions.set(route, texts);
  return texts;
}
