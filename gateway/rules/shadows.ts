// Routes that can get no request, because others come first for all that they match.
import { type Clause, clauseOf, type Indexing } from '../routing/indexed-list.ts';
import type { Candidate } from '../routing/router.ts';
import type { LinkedRoute, RouteTable } from './route-table.ts';

/** One URI and method of a route. */
interface Question {
  readonly route: LinkedRoute;
  readonly uri: string;
  readonly method: string | undefined;
}

interface Demands {
  /** All that must hold, each as text. */
  readonly conditions: ReadonlySet<string>;
  readonly addresses: ReadonlySet<string>;
}

const demands = new WeakMap<LinkedRoute, Demands>();

/** Thousands of routes may share a path. Only those that ask for what a route asks for are compared with it. */
const BY_DEMANDS: Indexing<Candidate<LinkedRoute>, Question> = {
  clausesOf({ route }) {
    const { conditions, addresses } = demandsOf(route);
    const clauses: Clause[] = [...conditions].map((text) => clauseOf('condition', [text]));
    if (route.acceptsAddress) clauses.push(clauseOf('address', addresses));
    if (route.methods) clauses.push(clauseOf('method', route.methods));
    return clauses;
  },
  readerOf(variable) {
    if (variable === 'method') return ({ method }) => [method ?? ''];
    if (variable === 'condition') return ({ route }) => demandsOf(route).conditions;
    // A route that has all of these addresses has the first.
    return ({ route }) => [demandsOf(route).addresses.values().next().value ?? ''];
  },
};

/** The ids of the routes that take all of this one's requests; none if that cannot be shown. */
export function shadowsOf(id: string, table: RouteTable): string[] {
  const route = table.get(id);
  if (!route) return [];
  const shadows = new Set<string>();
  for (const host of route.hosts.length > 0 ? route.hosts : ['']) {
    for (const uri of route.uris) {
      for (const method of route.methods ?? [undefined]) {
        // As a request, a pattern's own text fits the patterns that are at least as wide.
        const taker: LinkedRoute | undefined = table.first(host, uri, BY_DEMANDS, { route, uri, method }, takesAll);
        if (taker === undefined || taker === route) return [];
        shadows.add(taker.id);
      }
    }
  }
  return [...shadows];
}

function takesAll({ route, pattern }: Candidate<LinkedRoute>, question: Question): LinkedRoute | undefined {
  if (route === question.route) return route;
  const takesMethod = route.methods?.includes(question.method ?? '') ?? true;
  const isAsWide = pattern.uri === question.uri || (pattern.isPrefix && pattern.names.length === 1 && !pattern.tail);
  return takesMethod && isAsWide && asksNoMore(route, question.route) ? route : undefined;
}

function asksNoMore(first: LinkedRoute, second: LinkedRoute): boolean {
  const [wide, narrow] = [demandsOf(first), demandsOf(second)];
  return (
    (!first.acceptsAddress || (second.acceptsAddress !== undefined && within(narrow.addresses, wide.addresses))) &&
    within(wide.conditions, narrow.conditions)
  );
}

function within(some: ReadonlySet<string>, all: ReadonlySet<string>): boolean {
  for (const item of some) if (!all.has(item)) return false;
  return true;
}

const NONE: ReadonlySet<string> = new Set();
const NO_DEMANDS: Demands = { conditions: NONE, addresses: NONE };

function demandsOf(route: LinkedRoute): Demands {
  if (!route.condition && !route.acceptsAddress) return NO_DEMANDS;
  const known = demands.get(route);
  if (known) return known;
  const { vars = [], filter_func, remote_addrs, remote_addr } = route.value;
  const terms = Array.isArray(vars) && vars.every(Array.isArray) ? vars : [vars];
  const conditions = [...terms, ...(filter_func ? [filter_func] : [])].map((term) => JSON.stringify(term));
  const found = {
    conditions: route.condition ? new Set(conditions) : NONE,
    addresses: route.acceptsAddress ? new Set([remote_addrs ?? remote_addr].flat().map(String)) : NONE,
  };
  demands.set(route, found);
  return found;
}
