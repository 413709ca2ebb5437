// The routes that somebody might have expected to win, and why each did not.

import type { NearMiss } from '../../../src/insight/explanation.ts';
import type { Route } from '../../../src/resources/schemas/routing.ts';
import { closest } from '../../../src/text/suggest.ts';
import type { Work } from '../../base/time-slices.ts';
import { fromBytes, toBytes } from '../../http/bytes.ts';
import type { Context } from '../../pipeline/context.ts';
import type { ServedRoute } from '../../pipeline/rule-view.ts';
import { type PathPattern, PathTree, parsePattern } from '../../routing/path-tree.ts';
import type { Candidate } from '../../routing/router.ts';
import { oneOrMany } from '../../rules/compile-match.ts';
import type { LinkedRoute } from '../../rules/route-table.ts';
import type { Rules } from '../../rules/rules.ts';
import { falseTerm } from './conditions.ts';

type Miss = Omit<NearMiss, 'route'>;
type Target = { readonly host: string; readonly path: string };
const MAX_NEAR_MISSES = 20;
const MAX_MISSPELT = 3;

/** It reads the request now, before a plugin changes it. What it returns goes through all the other routes. */
export function nearMisses(rules: Rules, context: Context, winner: ServedRoute | undefined): Work<NearMiss[]> {
  const candidates = rules.routes.candidates(context.host, context.matchedPath);
  const best = candidates.find(({ route }) => route === winner);
  const misses = new Map<string, Miss>();
  for (const candidate of candidates) {
    const { id } = candidate.route;
    if (candidate.route === winner || misses.has(id) || misses.size >= MAX_NEAR_MISSES) continue;
    const miss = unmetCondition(rules, candidate, context) ?? (best && outranked(candidate, best));
    if (miss) misses.set(id, miss);
  }
  return withUnfitting(rules, misses, { host: context.host, path: context.matchedPath }, winner);
}

function* withUnfitting(
  rules: Rules,
  misses: Map<string, Miss>,
  target: Target,
  winner: ServedRoute | undefined,
): Work<NearMiss[]> {
  const misspelt: NearMiss[] = [];
  for (const { id, value } of rules.catalog.all('route')) {
    yield;
    if (misses.size >= MAX_NEAR_MISSES) break;
    const miss = id === winner?.id || misses.has(id) ? undefined : unfitting(rules, id, value as Route, target);
    if (miss) misses.set(id, miss);
    else if (!winner && !misses.has(id) && misspelt.length < MAX_MISSPELT) {
      const detail = spellingHint(rules.routes.get(id)?.uris ?? [], target.path);
      if (detail) misspelt.push({ route: id, reason: 'path', detail });
    }
  }
  return [...[...misses].map(([route, miss]) => ({ route, ...miss })), ...misspelt].slice(0, MAX_NEAR_MISSES);
}

function unmetCondition(rules: Rules, { route, pattern }: Candidate<LinkedRoute>, context: Context): Miss | undefined {
  const { methods, acceptsAddress, condition } = route;
  const value = route.value as Route;
  const { remoteAddress } = context.peer;
  if (methods && !methods.includes(context.method))
    return { reason: 'method', detail: `it takes ${methods.join(', ')}, not ${context.method}` };
  if (acceptsAddress && !acceptsAddress(remoteAddress)) {
    const allowed = oneOrMany(value.remote_addr, value.remote_addrs).join(', ');
    return { reason: 'address', detail: `it takes clients in ${allowed}, not ${remoteAddress}` };
  }
  // A condition may read the parameters of its own route's URI.
  const { pattern: matched, path } = context;
  context.pattern = pattern;
  context.path = context.matchedPath;
  try {
    if (!condition || condition(context)) return undefined;
    const detail = falseTerm(rules, value.vars ?? [], context);
    return detail ? { reason: 'vars', detail } : { reason: 'filter_func', detail: 'its filter_func says no' };
  } catch {
    return { reason: value.filter_func ? 'filter_func' : 'vars', detail: 'its condition fails with an error' };
  } finally {
    context.pattern = matched;
    context.path = path;
  }
}

/** In the order of the router's own comparison. */
function outranked(loser: Candidate<LinkedRoute>, winner: Candidate<LinkedRoute>): Miss {
  const reasons: [boolean, string][] = [
    [winner.hostRank !== loser.hostRank, loser.host === '' ? 'names the host' : 'has a more specific host'],
    [
      winner.pathRank !== loser.pathRank,
      winner.pattern.names.length === 0 ? 'has the exact path' : 'has a longer prefix',
    ],
    [
      winner.route.priority !== loser.route.priority,
      `has a higher priority (${winner.route.priority} against ${loser.route.priority})`,
    ],
    [winner.pattern.uri.length !== loser.pattern.uri.length, 'has a longer pattern'],
    [winner.route.age !== loser.route.age, 'is older'],
    [true, 'has the lower id, and the two were made together'],
  ];
  return {
    reason: 'outranked',
    detail: `it matches too, but route ${winner.route.id} ${reasons.find(([holds]) => holds)?.[1]}`,
  };
}

/** For a route that the router did not come up with. */
function unfitting(rules: Rules, id: string, value: Route, { host, path }: Target): Miss | undefined {
  const withParameters = rules.environment.routerMode === 'radixtree_uri_with_parameter';
  const linked = rules.routes.get(id);
  const uris = linked?.uris ?? [value.uris ?? value.uri ?? []].flat().map((uri) => toBytes(String(uri)));
  const lowerPath = path.toLowerCase();
  for (const uri of uris) {
    // A cheap test first: there may be a hundred thousand routes.
    if (!lowerPath.startsWith(uri.replace(/\/?[:*].*|\/$/, '').toLowerCase())) continue;
    const pattern = parsePattern(uri, withParameters);
    if (fits(pattern, path)) {
      if (!linked) return { reason: 'disabled', detail: 'its status is 0' };
      return { reason: 'host', detail: `it is for ${linked.hosts.join(', ')}, not ${host}` };
    }
    const hint = linked && pathHint(pattern, path);
    if (hint) return { reason: 'path', detail: `its URI is ${fromBytes(uri)}: ${hint}` };
  }
  return undefined;
}

/** For a URI that would fit, if one segment of the path were spelt a little differently. */
function spellingHint(uris: readonly string[], path: string): string | undefined {
  const asked = path.split('/');
  for (const uri of uris) {
    const isPrefix = uri.includes('*');
    const segments = (isPrefix ? uri.slice(0, uri.lastIndexOf('/', uri.indexOf('*'))) : uri).split('/');
    if (isPrefix ? asked.length <= segments.length : asked.length !== segments.length) continue;
    const [at, ...others] = [...segments.keys()].filter(
      (index) => segments[index] !== asked[index] && !segments[index]?.startsWith(':'),
    );
    if (at === undefined || others.length > 0) continue;
    const [has, sent] = [segments[at] as string, asked[at] as string];
    if (has.length > 1 && closest(sent, [has]))
      return fromBytes(`its URI is ${uri}: it has ${has} where the request has ${sent}`);
  }
  return undefined;
}

function pathHint(pattern: PathPattern, path: string): string | undefined {
  if (fits(pattern, `${path}/`)) return 'the request needs a slash at its end';
  if (fits(pattern, path.replace(/\/$/, ''))) return 'the request has a slash at its end that the route lacks';
  const lower = { ...pattern, literals: pattern.literals.map((literal) => literal.toLowerCase()) };
  if (fits(lower, path.toLowerCase())) return 'upper and lower case differ';
  const isAbove = pattern.uri !== '/' && path.startsWith(pattern.uri.replace(/\/?$/, '/'));
  return isAbove ? 'that is one exact path; end it with * to match the paths under it' : undefined;
}

function fits(pattern: PathPattern, path: string): boolean {
  const [tree, found] = [new PathTree<{ pattern: PathPattern }>(), []];
  tree.add({ pattern });
  tree.collect(path, found);
  return found.length > 0;
}
