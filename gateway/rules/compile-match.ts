import { ipMatcher } from '../../src/ip.ts';
import type { Route } from '../../src/resources/schemas/routing.ts';
import type { Problem } from '../../src/schema/types.ts';
import { toBytes } from '../http/bytes.ts';
import { compileFilter } from '../lua/phases.ts';
import { VariableScope } from '../pipeline/variable-scope.ts';
import type { Condition } from '../routing/expression.ts';
import type { RouterMode } from '../routing/router.ts';
import type { RequestContext } from '../sdk/request-context.ts';
import type { CompileScope } from './compile-scope.ts';
import { memoised } from './match-memo.ts';

/** Which requests a route takes. */
export interface RouteMatch {
  readonly uris: readonly string[];
  readonly hosts: readonly string[];
  readonly priority: number;
  readonly methods: readonly string[] | undefined;
  readonly acceptsAddress: ((address: string) => boolean) | undefined;
  readonly condition: Condition<RequestContext> | undefined;
  /** The `vars` that are part of `condition`. */
  readonly vars: readonly unknown[] | undefined;
  /** How much of the body `condition` needs. */
  readonly bodyBytes: number;
}

export function compileMatch(route: Route, scope: CompileScope): RouteMatch {
  const { vars, methods, filter_func: source } = route;
  const addresses = oneOrMany(route.remote_addr, route.remote_addrs);
  const variables = new VariableScope(scope.environment, (message) => scope.warn(['vars'], message));
  const variable = (name: string, all: boolean) => memoised(name, all, variables.variable(name, all));
  const condition = vars?.length ? scope.within(['vars'], () => variables.condition(vars, variable)) : undefined;
  const filter = source ? compileFilter(scope.environment.lua(), source, scope.owner) : undefined;
  // Matching cannot wait, so the body is loaded for a function that names a variable of it.
  if (/post_arg|request_body|graphql_/.test(source ?? '')) variables.variable('request_body');
  return {
    uris: oneOrMany(route.uri, route.uris).map(toBytes),
    hosts: normaliseHosts(oneOrMany(route.host, route.hosts)),
    priority: route.priority ?? 0,
    methods: methods?.length ? methods : undefined,
    acceptsAddress: addresses.length > 0 ? ipMatcher(addresses) : undefined,
    condition: condition && filter ? (context) => condition(context) && filter(context) : (condition ?? filter),
    vars: condition && vars,
    bodyBytes: variables.bodyBytes,
  };
}

/** Patterns that are valid and yet will not match what their author meant. */
export function oddPatterns(route: Route, routerMode: RouterMode): Problem[] {
  const withParameters = routerMode === 'radixtree_uri_with_parameter';
  const oddUris = oneOrMany(route.uri, route.uris).flatMap((uri) => {
    const why = whatIsOdd(uri, withParameters);
    return why ? [{ path: [route.uris ? 'uris' : 'uri'], message: `has ${uri}, ${why}` }] : [];
  });
  const oddHosts = oneOrMany(route.host, route.hosts)
    .filter((host) => /:\d+$/.test(host))
    .map((host) => ({
      path: [route.hosts ? 'hosts' : 'host'],
      message: `has ${host}, which never matches: leave the port out`,
    }));
  return [...oddUris, ...oddHosts];
}

function whatIsOdd(uri: string, withParameters: boolean): string | undefined {
  if (!/^[/*]/.test(uri)) return 'which never matches: a path starts with /';
  if (uri.includes('?')) return 'but the query is no part of the path; match it with `vars`';
  if (/\*[^/]/.test(withParameters ? uri.replace(/\*\w+(?=\/|$)/g, '') : uri))
    return 'but the text after * is not compared; match it with `vars`';
  if (/[^/]\*\//.test(uri)) return 'but nothing after * is compared, unless * is a whole segment';
  if (withParameters || !uri.includes('/:')) return undefined;
  return 'but parameters need apisix.router.http: radixtree_uri_with_parameter in config.yaml';
}

export function normaliseHosts(hosts: readonly string[]): string[] {
  return hosts.map((host) => host.toLowerCase().replace(/\.$/, ''));
}

export function oneOrMany(one: string | undefined, many: readonly string[] | undefined): readonly string[] {
  return many ?? (one === undefined ? [] : [one]);
}
