import { formatPath, isObject, type JsonObject, type Path, valueAt } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import type { Schema } from '../../../src/schema/types.ts';
import { entriesAt, nameOf, pathEntries } from '../fields.ts';
import type { KubeObject } from '../objects.ts';
import { AUTH_PLUGINS, apisixRouteSpec, type FirstFormPath, type HttpRule } from '../schemas/route.ts';
import { findService } from './apisix-service.ts';
import { backendOf, sendTo, type WeightedBackend } from './backend.ts';
import type { Draft, PluginEntry } from './draft.ts';
import { toTimeouts } from './durations.ts';
import { placeOf, readMatch } from './match.ts';
import { addPlugins, withScheme } from './older-rewrite.ts';
import { findPluginConfig, readPlugins, sharedPlugins } from './plugins.ts';
import { type Match, RouteSet } from './route-set.ts';
import type { Scope } from './scope.ts';
import { addStreams } from './streams.ts';

/** The fields of a rule that keep nobody out. */
const HARMLESS = ['name', 'priority', 'match', 'path', 'backend', 'backends', 'upstreams', 'timeout', 'websocket'];

const isGuarded = (rule: unknown): boolean =>
  isObject(rule) && Object.keys(rule).some((key) => !HARMLESS.includes(key));

/** Charts write `{}` for an empty list. The schema's check lets that pass, and the rules are read past the check. */
function withEmptyLists({ type, items, properties }: Schema, value: unknown): unknown {
  if (Array.isArray(value)) return items ? value.map((entry) => withEmptyLists(items, entry)) : value;
  if (!isObject(value)) return value;
  const fields = Object.entries(value);
  if (type === 'array' && fields.length === 0) return [];
  return Object.fromEntries(fields.map(([name, field]) => [name, withEmptyLists(properties?.[name] ?? {}, field)]));
}

export function translateRoute(scope: Scope, written: KubeObject): void {
  const object = { ...written, spec: withEmptyLists(apisixRouteSpec, written.spec) };
  scope.readSpec(apisixRouteSpec, object);
  const paths = pathEntries(object);
  const http = entriesAt(object, ['spec', 'http']);
  const streams = ['tcp', 'stream'].flatMap((list) => entriesAt(object, ['spec', list]));
  const parts = [...paths.map(({ at }) => at), ...[...http, ...streams].map(([, at]) => at)];
  if (parts.length === 0 && scope.errors.length === 0) scope.warn(['spec'], 'has no `http`, `stream` or `rules`');
  const routes = new RouteSet(scope, object, parts);
  if (routes.annotations.usesRegex)
    scope.warn(['metadata', 'annotations'], 'has use-regex, which is only for an Ingress');

  for (const { entry, at, hostAt } of paths) {
    const [ruleHost, path] = [valueAt(object, hostAt), valueAt(entry, ['path'])];
    const place = placeOf(path, ruleHost);
    routes.add({
      words: [String(ruleHost ?? ''), String(path)],
      at,
      match: place && { place, conditions: [], isWhole: true },
      isGuarded: true,
      fill: (draft) => fillFirstForm(scope, routes, draft, entry as FirstFormPath, at),
    });
  }
  const matches = http.map(([rule, at]) => {
    const match = readMatch(scope, rule, at);
    const fill = (draft: Draft): void => fillHttp(scope, routes, draft, rule as HttpRule, at);
    routes.add({ words: [nameOf(rule, at)], at, match, isGuarded: isGuarded(rule), fill });
    return match;
  });
  warnOfTies(scope, matches);
  addStreams(scope, routes, streams);
}

function fillFirstForm(scope: Scope, routes: RouteSet, draft: Draft, entry: FirstFormPath, at: Path): void {
  const backendAt = [...at, 'backend'];
  const backend = routes.annotated(backendOf(scope, entry.backend));
  const service = findService(scope, backend, backendAt);
  if (service) routes.inherit(draft, service, backendAt);
  const plugins = readPlugins(scope, entry.plugins, at);
  const named = { ...backend, name: service?.upstream ?? backend.name };
  const inForce = [...plugins, ...(service ? sharedPlugins(service) : [])];
  sendTo(scope, draft, [{ backend: withScheme(named, inForce), at: backendAt }], backendAt);
  addPlugins(draft, plugins);
}

function fillHttp(scope: Scope, routes: RouteSet, draft: Draft, rule: HttpRule, at: Path): void {
  const { plugin_config_name: name, plugin_config_namespace: namespace, timeout } = rule;
  const plugins = readPlugins(scope, rule.plugins, at);
  addPlugins(draft, [...plugins, ...authenticationOf(rule, [...at, 'authentication'])]);
  if (name) {
    const nameAt = [...at, 'plugin_config_name'];
    if (draft.value.plugin_config_id) throw invalid(nameAt, 'replaces the annotation plugin-config-name; keep one');
    routes.inherit(draft, findPluginConfig(scope, { name, namespace, at: nameAt }), nameAt);
  }
  draft.set('enable_websocket', rule.websocket, [...at, 'websocket']);
  draft.set('timeout', timeout && toTimeouts(timeout, [...at, 'timeout']), [...at, 'timeout']);

  const backends = backendsOf(scope, rule, at).map((each) => ({
    ...each,
    backend: withScheme(routes.annotated(each.backend), plugins),
  }));
  // A plugin may answer by itself, as a redirect does.
  if (backends.length === 0 && !draft.value.plugins && !draft.value.plugin_config_id)
    throw invalid(at, 'needs `backends` or `upstreams`, or a plugin that answers');
  sendTo(scope, draft, backends, [...at, 'backends']);
}

function backendsOf(scope: Scope, { backend, backends = [], upstreams = [] }: HttpRule, at: Path): WeightedBackend[] {
  if (backend && backends.length > 0)
    throw invalid([...at, 'backend'], 'cannot stand beside `backends`; move it there');
  return [
    ...(backend ? [backend] : backends).map((written, index) => ({
      backend: backendOf(scope, written),
      weight: written.weight,
      at: backend ? [...at, 'backend'] : [...at, 'backends', index],
    })),
    ...upstreams.map(({ name, weight }, index) => ({
      backend: { namespace: scope.subject.namespace, name },
      weight,
      at: [...at, 'upstreams', index],
    })),
  ];
}

function authenticationOf({ authentication }: HttpRule, at: Path): PluginEntry[] {
  if (!authentication || authentication.enable === false) return [];
  const { type } = authentication;
  if (!type) throw invalid([...at, 'type'], 'is required, such as keyAuth');
  return [{ name: AUTH_PLUGINS[type], conf: authentication[type] ?? {}, at: [...at, 'type'], fieldsAt: [...at, type] }];
}

/** The order of a list means nothing to a gateway, so a special case needs a priority over the general one. */
function warnOfTies(scope: Scope, matches: readonly (Match | undefined)[]): void {
  const placesOf = ({ uris, hosts = [''], priority = 0 }: JsonObject): string[] =>
    (uris as string[]).flatMap((uri) => (hosts as string[]).map((name) => `${priority} ${name} ${uri}`));
  const general = new Map<string, number>();
  for (const [index, match] of matches.entries())
    if (match?.isWhole && match.conditions.length === 0)
      for (const place of placesOf(match.place)) general.set(place, index);
  for (const [index, match] of matches.entries()) {
    const rivals = match ? placesOf(match.place).map((place) => general.get(place) ?? index) : [];
    const rival = rivals.find((other) => other !== index);
    if (rival === undefined) continue;
    const other = formatPath(['spec', 'http', rival]);
    scope.warn(['spec', 'http', index], `may lose its requests to \`${other}\`; give it a higher \`priority\``);
  }
}
