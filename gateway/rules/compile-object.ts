// Checks and compiles one object on its own. The Admin API does this before it stores one, and the rules after.
import { type JsonObject, mapStrings } from '../../src/json.ts';
import { type ResourceRef, splitId } from '../../src/resources/keys.ts';
import { type KindName, kinds, type Resources } from '../../src/resources/kinds.ts';
import { isMaskedCredential } from '../../src/resources/manager-credentials.ts';
import type { Route, Service, StreamRoute } from '../../src/resources/schemas/routing.ts';
import { InvalidValue, invalid } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { compileScript } from '../lua/script.ts';
import type { PluginSet } from '../pipeline/chain.ts';
import type { StreamPluginSet } from '../pipeline/stream/stream-rules.ts';
import { describeSecretProviders, secretProviderOf } from '../secrets/providers.ts';
import { withoutSecrets } from '../secrets/redaction.ts';
import { type CompiledUpstream, compileUpstream } from '../upstream/upstream.ts';
import { compileMatch, oddPatterns, type RouteMatch } from './compile-match.ts';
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
import { type CompiledSsl, compileSsl } from './compile-ssl.ts';
import { compileStreamPlugins, streamPluginsOfService } from './compile-stream-plugins.ts';
import { IS_THE_MASK, refuseMaskedConditions } from './served-masks.ts';
import { asWithheld, hasReferences, withReferencesWithheld } from './withheld-references.ts';

/** What a route or a service brings to a request. */
export interface Destination {
  readonly plugins: PluginSet;
  /** Runs in place of every plugin of the route and its service. */
  readonly script?: PluginSet;
  /** An id wins over an inline upstream. */
  readonly upstream: CompiledUpstream | string | undefined;
}

export interface Compiled {
  route: Destination & { readonly match: RouteMatch };
  service: Destination & { streamPlugins(): StreamPluginSet };
  upstream: CompiledUpstream;
  consumer: ConsumerPlugins;
  credential: readonly CompiledCredential[];
  consumer_group: PluginSet;
  plugin_config: PluginSet;
  global_rule: PluginSet;
  plugin_metadata: unknown;
  ssl: CompiledSsl;
  stream_route: Pick<Destination, 'upstream'> & { readonly plugins: StreamPluginSet };
  secret: undefined;
  proto: undefined;
  graphql_cost_decoration: undefined;
}

type Compilers = { [K in KindName]: (value: Resources[K], scope: CompileScope, id: string) => Compiled[K] };

const compilers: Compilers = {
  route(route, scope) {
    const rival = ['plugins', 'plugin_config_id'].find((field) => field in route);
    if (route.script !== undefined && rival)
      throw invalid(['script'], `cannot go with \`${rival}\`, since it runs in place of plugins; keep one`);
    for (const { path, message } of oddPatterns(route, scope.environment.routerMode)) scope.warn(path, message);
    return { ...compileDestination(route, scope), match: compileMatch(route, scope) };
  },
  service: (service, scope) => ({
    ...compileDestination(service, scope),
    streamPlugins: streamPluginsOfService(service.plugins, scope),
  }),
  upstream: compileUpstream,
  consumer: ({ plugins }, scope) => compileConsumerPlugins(plugins, scope),
  credential: ({ plugins }, scope) => compileCredentials(plugins, scope),
  consumer_group: ({ plugins }, scope) => compileGroupPlugins(plugins, scope),
  plugin_config: ({ plugins }, scope) => compilePlugins(plugins, scope),
  global_rule: ({ plugins }, scope) => compilePlugins(plugins, scope),
  plugin_metadata: (metadata, scope, name) => compileMetadata(name, metadata, scope),
  ssl: compileSsl,
  stream_route(route, scope) {
    if (route.protocol) scope.warn(['protocol'], 'needs xRPC, which gw lacks: connections to this route are closed');
    if (!scope.environment.hasStreamPorts) storedOnly(scope, 'config.yaml opens no port under apisix.stream_proxy');
    return { upstream: compileTarget(route, scope), plugins: compileStreamPlugins(route.plugins, scope) };
  },
  secret(manager, scope, id) {
    // The Admin API refuses these. A rules file or etcd can still bring one.
    mapStrings(manager, (text, path) => {
      if (isMaskedCredential(path, text)) scope.warn(path, `${IS_THE_MASK}; give the real value`);
    });
    return secretProviderOf(id) ? undefined : storedOnly(scope, describeSecretProviders());
  },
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
  const { warnings, environment } = scope;
  const usable = environment.onTrialFor === 'viewer' ? withReferencesWithheld(value) : value;
  try {
    const compiled = compilers[kind](usable, scope, id);
    refuseMaskedConditions(value);
    const shown = usable === value ? redacted(warnings, value, scope) : asWithheld(warnings, value);
    for (const [index, warning] of shown.entries()) warnings[index] = warning;
    return { value, compiled };
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    throw new InvalidValue(redacted(error.problems, usable, scope));
  }
}

function redacted(problems: readonly Problem[], value: unknown, { environment }: CompileScope): readonly Problem[] {
  return problems.length > 0 && hasReferences(value) ? withoutSecrets(problems, value, environment.secret) : problems;
}

function storedOnly(scope: CompileScope, reason: string): undefined {
  scope.warn([], `is stored but has no effect: ${reason}`);
}

function compileDestination(holder: Route | Service, scope: CompileScope): Destination {
  const upstream = compileTarget(holder, scope);
  const plugins = compilePlugins(holder.plugins, scope);
  if (holder.script === undefined) return { plugins, upstream };
  if (plugins.size > 0) scope.warn(['plugins'], 'do not run: `script` takes their place');
  return { plugins, upstream, script: compileScript(scope.environment.lua(), holder.script, scope.owner) };
}

function compileTarget(
  { upstream, upstream_id }: Route | Service | StreamRoute,
  scope: CompileScope,
): Destination['upstream'] {
  const inline = upstream && scope.within(['upstream'], (inner) => compileUpstream(upstream, inner));
  return upstream_id === undefined ? inline : String(upstream_id);
}
