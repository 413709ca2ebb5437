import type { Route } from '../../src/resources/schemas/routing.ts';
import { isBodyLoaded } from '../pipeline/body-variables.ts';
import { Chain, mergePlugins } from '../pipeline/chain.ts';
import type { Context } from '../pipeline/context.ts';
import type { ServedRoute } from '../pipeline/rule-view.ts';
import type { Indexing } from '../routing/indexed-list.ts';
import { type Candidate, type Routable, Router } from '../routing/router.ts';
import { toTimeouts } from '../upstream/upstream.ts';
import { compileMatch, normaliseHosts, type RouteMatch } from './compile-match.ts';
import { type CompileEnvironment, CompileScope } from './compile-scope.ts';
import type { CompiledObjects } from './compiled-objects.ts';
import { AMBIGUOUS, EncodedSlashes, importOf } from './encoded-slashes.ts';
import { dropMemo, startMemo } from './match-memo.ts';
import { indexingByVars } from './route-indexing.ts';

export type LinkedRoute = ServedRoute & RouteMatch & Routable;

/** The routes, each joined with its service and plugin config, and the router over them. */
export class RouteTable {
  readonly #objects: CompiledObjects;
  readonly #environment: CompileEnvironment;
  readonly #router: Router<LinkedRoute>;
  readonly #indexing: Indexing<Candidate<LinkedRoute>, Context>;
  readonly #routes = new Map<string, LinkedRoute>();
  readonly #encodedSlashes: EncodedSlashes;
  /** How many of the routes came from OpenAPI documents. */
  #imported = 0;

  constructor(objects: CompiledObjects, environment: CompileEnvironment) {
    this.#objects = objects;
    this.#environment = environment;
    this.#router = new Router(environment.routerMode);
    this.#indexing = indexingByVars(environment);
    this.#encodedSlashes = new EncodedSlashes(objects, environment);
  }

  relink(id: string, age: number): void {
    const previous = this.#routes.get(id);
    const route = this.#link(id, age);
    if (previous) this.#router.remove(previous);
    if (previous && importOf(previous)) this.#imported--;
    if (route && importOf(route)) this.#imported++;
    if (route) {
      this.#routes.set(id, route);
      this.#router.add(route);
    } else this.#routes.delete(id);
  }

  match(context: Context): ServedRoute | undefined | number {
    const { path, matchedPath, pathWithEncodedSlashes: otherPath } = context;
    const found = matchedPath === path ? this.#firstMatch(context) : this.#matchAs(context, matchedPath);
    if (otherPath === undefined || this.#imported === 0 || typeof found === 'number') return found;
    return this.#matchOperation(context, otherPath, found);
  }

  get(id: string): LinkedRoute | undefined {
    return this.#routes.get(id);
  }

  /** The routes whose host and URI fit, best first. */
  candidates(host: string, path: string): Candidate<LinkedRoute>[] {
    return this.#router.find(host, path);
  }

  /** As `Router.first`. */
  first<Q, T>(
    host: string,
    path: string,
    indexing: Indexing<Candidate<LinkedRoute>, Q>,
    query: Q,
    visit: (candidate: Candidate<LinkedRoute>, query: Q) => T | undefined,
  ): T | undefined {
    return this.#router.first(host, path, indexing, query, visit);
  }

  /** Whether a route's host and URI fit. */
  fits(route: LinkedRoute, host: string, path: string): boolean {
    return this.#router.offers(route, host, path);
  }

  #firstMatch(context: Context): LinkedRoute | undefined | number {
    try {
      const found = this.#router.first(context.host, context.matchedPath, this.#indexing, context, tryRoute);
      if (found === undefined) {
        context.pattern = undefined;
        context.matchedHost = '';
      }
      return found;
    } finally {
      dropMemo();
    }
  }

  /** As in APISIX, conditions see the path that is being matched as $uri. */
  #matchAs(context: Context, path: string): LinkedRoute | undefined | number {
    const { path: normalised, matchedPath } = context;
    context.path = context.matchedPath = path;
    try {
      return this.#firstMatch(context);
    } finally {
      context.path = normalised;
      context.matchedPath = matchedPath;
    }
  }

  /** An imported operation may take a request in which `path` makes `%2F` part of a parameter. */
  #matchOperation(context: Context, path: string, decoded: LinkedRoute | undefined): ServedRoute | undefined | number {
    const { pattern, matchedHost } = context;
    const operation = this.#matchAs(context, path);
    if (typeof operation === 'number') return operation;
    if (operation && operation !== decoded && importOf(operation)) {
      const candidates = this.candidates(context.host, context.matchedPath);
      const reading = this.#encodedSlashes.choose(operation, decoded, candidates, context);
      if (reading !== 'decoded') {
        context.matchedPath = path;
        return reading === 'operation' ? operation : { ...operation, refusal: AMBIGUOUS };
      }
    }
    context.pattern = pattern;
    context.matchedHost = matchedHost;
    return decoded;
  }

  #link(id: string, age: number): LinkedRoute | undefined {
    const own = this.#objects.byKind.route.get(id);
    if (!own || own.value.status === 0) return undefined;
    const route = own.value as Route;
    const match = own.compiled?.match ?? this.#salvageMatch(route);
    const service = this.#objects.referenced('service', route.service_id, 404);
    const pluginConfig = this.#objects.referenced('plugin_config', route.plugin_config_id, 503);
    const serviceHosts = service?.value.hosts as readonly string[] | undefined;
    // Written out in full, so that every route has one shape on the request path.
    return {
      id,
      age,
      name: route.name,
      serviceId: route.service_id?.toString(),
      serviceName: service?.refusal ? undefined : service?.value.name,
      value: own.value,
      service: service?.value,
      uris: match.uris,
      hosts: match.hosts.length === 0 && serviceHosts ? normaliseHosts(serviceHosts) : match.hosts,
      priority: match.priority,
      methods: match.methods,
      acceptsAddress: match.acceptsAddress,
      condition: match.condition,
      vars: match.vars,
      bodyBytes: match.bodyBytes,
      chain: Chain.of(
        own.compiled?.script ??
          service?.compiled?.script ??
          mergePlugins(service?.compiled?.plugins, pluginConfig?.compiled, own.compiled?.plugins),
      ),
      upstream: own.compiled?.upstream ?? service?.compiled?.upstream,
      timeouts: own.compiled && route.timeout && toTimeouts(route.timeout),
      allowsWebSocket: (route.enable_websocket ?? service?.value.enable_websocket) === true,
      refusal: own.refusal ?? service?.refusal ?? pluginConfig?.refusal,
    };
  }

  /** A broken route keeps its requests, to refuse them: a broader route may lack its protection. */
  #salvageMatch(route: Route): RouteMatch {
    const scope = new CompileScope(this.#environment, '');
    try {
      return compileMatch(route, scope);
    } catch {
      return compileMatch({ ...route, vars: undefined, filter_func: undefined }, scope);
    }
  }
}

/** The route if it takes the request, or how much of the body it needs to tell. */
function tryRoute(
  { route, pattern, host }: Candidate<LinkedRoute>,
  context: Context,
): LinkedRoute | number | undefined {
  if (route.methods && !route.methods.includes(context.method)) return undefined;
  if (route.acceptsAddress && !route.acceptsAddress(context.peer.remoteAddress)) return undefined;
  if (route.bodyBytes > 0 && !isBodyLoaded(context, route.bodyBytes)) return route.bodyBytes;
  context.pattern = pattern;
  context.matchedHost = host;
  if (route.condition === undefined || route.condition(context)) return route;
  // A function may have changed the request.
  if (route.value.filter_func) dropMemo();
  else startMemo();
  return undefined;
}
