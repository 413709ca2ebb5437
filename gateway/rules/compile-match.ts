import { ipMatcher } from '../../src/ip.ts';
import type { Route } from '../../src/resources/schemas/routing.ts';
import { toBytes } from '../http/bytes.ts';
import { compileFilter } from '../lua/phases.ts';
import type { RequestContext } from '../pipeline/context.ts';
import { VariableScope } from '../pipeline/variable-scope.ts';
import type { Condition } from '../routing/expression.ts';
import type { CompileScope } from './compile-scope.ts';

/** Which requests a route takes. */
export interface RouteMatch {
  readonly uris: readonly string[];
  readonly hosts: readonly string[];
  readonly priority: number;
  readonly methods: readonly string[] | undefined;
  readonly acceptsAddress: ((address: string) => boolean) | undefined;
  readonly condition: Condition<RequestContext> | undefined;
  /** How much of the body `condition` needs. */
  readonly bodyBytes: number;
}

export function compileMatch(route: Route, scope: CompileScope): RouteMatch {
  const { vars, methods, filter_func: source } = route;
  const addresses = oneOrMany(route.remote_addr, route.remote_addrs);
  const variables = new VariableScope(scope.environment, (message) => scope.warn(['vars'], message));
  const condition = vars?.length ? scope.within(['vars'], () => variables.condition(vars)) : undefined;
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
    bodyBytes: variables.bodyBytes,
  };
}

/** Points out patterns that are valid and yet will not match what their author meant. */
export function warnOfOddPatterns(route: Route, withParameters: boolean, { warn }: CompileScope): void {
  const uriField = [route.uris ? 'uris' : 'uri'];
  for (const uri of oneOrMany(route.uri, route.uris)) {
    if (!/^[/*]/.test(uri)) warn(uriField, `has ${uri}, which never matches: a path starts with /`);
    else if (uri.includes('?'))
      warn(uriField, `has ${uri}, but the query is no part of the path; match it with \`vars\``);
    else if (/\*./.test(withParameters ? uri.replace(/\*\w+$/, '') : uri)) {
      warn(uriField, `has ${uri}, but * is a wildcard only at the end`);
    } else if (!withParameters && uri.includes('/:')) {
      warn(uriField, `has ${uri}, but parameters need apisix.router.http: radixtree_uri_with_parameter in config.yaml`);
    }
  }
  for (const host of oneOrMany(route.host, route.hosts)) {
    if (/:\d+$/.test(host))
      warn([route.hosts ? 'hosts' : 'host'], `has ${host}, which never matches: leave the port out`);
  }
}

export function normaliseHosts(hosts: readonly string[]): string[] {
  return hosts.map((host) => host.toLowerCase().replace(/\.$/, ''));
}

function oneOrMany(one: string | undefined, many: readonly string[] | undefined): readonly string[] {
  return many ?? (one === undefined ? [] : [one]);
}
