// Checks and compiles one object on its own. The Admin API does this before it stores one, and the rules after.
import type { JsonObject } from '../../src/json.ts';
import { type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { type KindName, kinds, type Resources } from '../../src/resources/kinds.ts';
import type { Route, Service } from '../../src/resources/schemas/routing.ts';
import type { Ssl } from '../../src/resources/schemas/ssl.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import { validate } from '../../src/schema/validate.ts';
import { checkCertificate, checkKeyPair, type KeyPair } from '../certificates.ts';
import type { PluginSet } from '../pipeline/chain.ts';
import { compileRegex } from '../routing/regex.ts';
import { type CompiledUpstream, compileUpstream } from '../upstream/upstream.ts';
import { compileMatch, type RouteMatch, warnOfOddPatterns } from './compile-match.ts';
import {
  type CompiledCredential,
  type ConsumerPlugins,
  compileConsumerPlugins,
  compileCredentials,
  compileGroupPlugins,
  compileMetadata,
  compilePlugins,
} from './compile-plugins.ts';
import type { CompileScope } from './compile-scope.ts';

/** What a route or a service brings to a request. */
export interface Destination {
  readonly plugins: PluginSet;
  /** An id wins over an inline upstream. */
  readonly upstream: CompiledUpstream | string | undefined;
}

export interface Compiled {
  route: Destination & { readonly match: RouteMatch };
  service: Destination;
  upstream: CompiledUpstream;
  consumer: ConsumerPlugins;
  credential: readonly CompiledCredential[];
  consumer_group: PluginSet;
  plugin_config: PluginSet;
  global_rule: PluginSet;
  plugin_metadata: unknown;
  /** The pair, if it is for upstreams. */
  ssl: KeyPair | undefined;
  stream_route: undefined;
  secret: undefined;
  proto: undefined;
  graphql_cost_decoration: undefined;
}

type Compilers = { [K in KindName]: (value: Resources[K], scope: CompileScope, id: string) => Compiled[K] };

const compilers: Compilers = {
  route(route, scope) {
    warnOfOddPatterns(route, scope.environment.routerMode === 'radixtree_uri_with_parameter', scope);
    return { ...compileDestination(route, scope), match: compileMatch(route, scope) };
  },
  service: compileDestination,
  upstream: (upstream, scope) => compileUpstream(upstream, scope.environment, scope.warn),
  consumer: ({ plugins }, scope) => compileConsumerPlugins(plugins, scope),
  credential: ({ plugins }, scope) => compileCredentials(plugins, scope),
  consumer_group: ({ plugins }, scope) => compileGroupPlugins(plugins, scope),
  plugin_config: ({ plugins }, scope) => compilePlugins(plugins, scope),
  global_rule: ({ plugins }, scope) => compilePlugins(plugins, scope),
  plugin_metadata: (metadata, scope, name) => compileMetadata(name, metadata, scope),
  ssl: compileSsl,
  stream_route({ plugins = {}, upstream }, scope) {
    for (const name of Object.keys(plugins)) throw invalid(['plugins', name], 'is not a stream plugin that gw has');
    if (upstream) inField(['upstream'], () => compileUpstream(upstream, scope.environment, () => {}));
    return storedOnly(scope, 'gw has no TCP or UDP proxy');
  },
  secret: (_, scope) => storedOnly(scope, 'gw does not resolve $secret:// references'),
  proto: (_, scope) => storedOnly(scope, 'gw lacks grpc-transcode'),
  graphql_cost_decoration: (_, scope) => storedOnly(scope, 'gw lacks graphql-limit-count'),
};

/** Throws InvalidValue. Warnings collect in `scope`. */
export function compileObject<K extends KindName>(
  { kind, id }: ResourceRef<K>,
  written: unknown,
  scope: CompileScope,
): { value: Resources[K] & JsonObject; compiled: Compiled[K] } {
  const { schema, variants } = kinds[kind];
  const value = validate<Resources[K] & JsonObject>(variants?.[splitId(id).scope ?? ''] ?? schema, written);
  return { value, compiled: compilers[kind](value, scope, id) };
}

function storedOnly(scope: CompileScope, reason: string): undefined {
  scope.warn([], `is stored but has no effect: ${reason}`);
}

function compileDestination(holder: Route | Service, scope: CompileScope): Destination {
  const { plugins, upstream, upstream_id, enable_websocket } = holder;
  for (const field of ['script', 'script_id', 'filter_func']) {
    if (field in holder) throw invalid([field], 'needs Lua, which gw does not run; use `vars` and `plugins`');
  }
  if (enable_websocket) scope.warn(['enable_websocket'], 'is stored, but gw does not upgrade connections');
  const inline =
    upstream && scope.within(['upstream'], ({ warn }) => compileUpstream(upstream, scope.environment, warn));
  return {
    plugins: compilePlugins(plugins, scope),
    upstream: upstream_id === undefined ? inline : String(upstream_id),
  };
}

function compileSsl({ type, cert, key, certs = [], keys = [], client }: Ssl, scope: CompileScope): Compiled['ssl'] {
  checkKeyPair({ cert, key }, ['cert'], ['key']);
  if (certs.length !== keys.length) throw invalid(['keys'], 'must have one key for each of `certs`');
  for (const [index, extra] of certs.entries()) {
    checkKeyPair({ cert: extra, key: keys[index] as string }, ['certs', index], ['keys', index]);
  }
  if (client) checkCertificate(client.ca, ['client', 'ca']);
  for (const [index, pattern] of client?.skip_mtls_uri_regex?.entries() ?? []) {
    inField(['client', 'skip_mtls_uri_regex', index], () => compileRegex(pattern));
  }
  return type === 'client' ? { cert, key } : storedOnly(scope, 'gw has no TLS listener');
}
