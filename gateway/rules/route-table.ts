import type { Route } from '../../src/resources/schemas/routing.ts';
import { isBodyLoaded } from '../pipeline/body-variables.ts';
import { Chain, mergePlugins } from '../pipeline/chain.ts';
import type { Context } from '../pipeline/context.ts';
import type { ServedRoute } from '../pipeline/rule-view.ts';
import { type Candidate, type Routable, Router } from '../routing/router.ts';
import { toTimeouts } from '../upstream/upstream.ts';
import { compileMatch, normaliseHosts, type RouteMatch } from './compile-match.ts';
import { type CompileEnvironment, CompileScope } from './compile-scope.ts';
import type { CompiledObjects } from './compiled-objects.ts';

export type LinkedRoute = ServedRoute & RouteMatch & Routable;

/** The routes, each joined with its service and plugin config, and the router over them. */
export class RouteTable {
  readonly #objects: CompiledObjects;
  readonly #environment: CompileEnvironment;
  readonly #router: Router<LinkedRoute>;
  readonly #routes = new Map<string, LinkedRoute>();

  constructor(objects: CompiledObjects, environment: CompileEnvironment) {
    this.#objects = objects;
    this.#environment = environment;
    this.#router = new Router(environment.routerMode);
  }

  relink(id: string, age: number): void {
    const previous = this.#routes.get(id);
    const route = this.#link(id, age);
    if (previous) this.#router.remove(previous);
    if (route) {
      this.#routes.set(id, route);
      this.#router.add(route);
    } else this.#routes.delete(id);
  }

  match(context: Context): ServedRoute | undefined | number {
    for (const { route, pattern, host } of this.#router.find(context.host, context.matchedPath)) {
      if (route.methods && !route.methods.includes(context.method)) continue;
      if (route.acceptsAddress && !route.acceptsAddress(context.peer.remoteAddress)) continue;
      if (route.bodyBytes > 0 && !isBodyLoaded(context, route.bodyBytes)) return route.bodyBytes;
      context.pattern = pattern;
      context.matchedHost = host;
      if (route.condition === undefined || route.condition(context)) return route;
    }
    context.pattern = undefined;
    context.matchedHost = '';
    return undefined;
  }

  get(id: string): LinkedRoute | undefined {
    return this.#routes.get(id);
  }

  /** The routes whose host and URI fit, best first. */
  candidates(host: string, path: string): Candidate<LinkedRoute>[] {
    return this.#router.find(host, path);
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
      bodyBytes: match.bodyBytes,
      chain: Chain.of(mergePlugins(service?.compiled?.plugins, pluginConfig?.compiled, own.compiled?.plugins)),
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
