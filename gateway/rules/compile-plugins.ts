import { formatPath, isObject, type JsonObject, type Path, valueAt } from '../../src/json.ts';
import { placeIn } from '../../src/resources/keys.ts';
import { InvalidValue, invalid, lacking } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { unknownFields } from '../../src/schema/unknown-fields.ts';
import { withDefaults } from '../../src/schema/validate.ts';
import { toBytes } from '../http/bytes.ts';
import { errorReply } from '../http/reply.ts';
import { withPreFunction } from '../lua/pre-function.ts';
import { NO_PLUGINS, type PluginInstance, type PluginSet } from '../pipeline/chain.ts';
import { type CommonConf, compileInstance, isDisabled } from '../pipeline/instance.ts';
import { asNested } from '../pipeline/nested-plugin.ts';
import type { UpstreamRotation } from '../pipeline/upstream-choice.ts';
import { VariableScope } from '../pipeline/variable-scope.ts';
import type { NestedPlugin, Plugin } from '../sdk/plugin.ts';
import { resolveReferences } from '../secrets/references.ts';
import { CompileScope } from './compile-scope.ts';
import { createSetup } from './plugin-setup.ts';
import { IS_THE_MASK, maskedFields, maySecretAdmit } from './served-masks.ts';
import { hasReferences, withReferencesWithheld } from './withheld-references.ts';

/** An authentication plugin's configuration on a consumer or a credential. */
export interface CompiledCredential {
  readonly plugin: string;
  /** A byte string, as it will come in a request. */
  readonly identifier: string;
  readonly conf: unknown;
}

export interface ConsumerPlugins {
  readonly plugins: PluginSet;
  readonly credentials: readonly CompiledCredential[];
}

type Conf = CommonConf & JsonObject;

export function compilePlugins(confs: object | undefined, scope: CompileScope): PluginSet {
  return toSet(eachPlugin(confs, scope, compileOne));
}

/** Authentication has happened by the time that a group is known, so it has no use for such plugins. */
export function compileGroupPlugins(confs: object, scope: CompileScope): PluginSet {
  return toSet(
    eachPlugin(confs, scope, (plugin, conf, inner) => {
      if (!plugin.credential) return compileOne(plugin, conf, inner);
      inner.warn([], 'has no effect on a consumer group: credentials belong to its members');
      return undefined;
    }),
  );
}

export function compileConsumerPlugins(confs: object | undefined, scope: CompileScope): ConsumerPlugins {
  return {
    plugins: toSet(
      eachPlugin(confs, scope, (plugin, ...rest) => (plugin.credential ? undefined : compileOne(plugin, ...rest))),
    ),
    credentials: eachPlugin(confs, scope, compileCredential),
  };
}

export function compileCredentials(confs: object | undefined, scope: CompileScope): CompiledCredential[] {
  return eachPlugin(confs, scope, (plugin, conf, inner) => {
    if (!plugin.credential) throw invalid([], 'is not an authentication plugin; put it on the consumer instead');
    return compileCredential(plugin, conf, inner);
  });
}

/** The credentials that still compile, of a holder that does not. */
export function salvageCredentials(confs: unknown, scope: CompileScope): CompiledCredential[] {
  const usable = scope.environment.onTrialFor === 'viewer' ? withReferencesWithheld(confs) : confs;
  return Object.entries(isObject(usable) ? usable : {}).flatMap(([name, conf]) => {
    try {
      return compileCredentials({ [name]: conf }, scope);
    } catch {
      return [];
    }
  });
}

export function compileMetadata(name: string, { id: _, ...written }: JsonObject, scope: CompileScope): unknown {
  const { plugins, stream } = scope.environment.registry;
  // A stream plugin shares its metadata with the HTTP plugin of its name, which may be switched off.
  const plugin: Pick<Plugin, 'category' | 'metadataSchema' | 'prepareMetadata'> =
    plugins.get(name) ?? stream.plugins.get(name) ?? pluginNamed(name, scope, [name]);
  const { conf, unresolved } = readConf(
    plugin,
    plugin.metadataSchema ?? NO_FIELDS,
    written,
    scope,
    'the metadata is not used',
  );
  if (unresolved !== undefined) return undefined;
  return plugin.prepareMetadata ? plugin.prepareMetadata(conf, { files: scope.environment.files }) : conf;
}

const NO_FIELDS: Schema = { type: 'object', properties: {} };

function toSet(instances: readonly PluginInstance[]): PluginSet {
  return instances.length === 0 ? NO_PLUGINS : new Map(instances.map((instance) => [instance.name, instance]));
}

function eachPlugin<T>(
  confs: object | undefined,
  scope: CompileScope,
  compile: (plugin: Plugin, conf: unknown, scope: CompileScope) => T | undefined,
): T[] {
  return Object.keys(confs ?? {}).flatMap((name) =>
    scope.within(
      ['plugins', name],
      (inner) => compile(pluginNamed(name, scope), emptyListAsObject(valueAt(confs, [name])), inner) ?? [],
    ),
  );
}

function pluginNamed(name: string, { environment: { registry } }: CompileScope, path: Path = []): Plugin {
  const plugin = registry.plugins.get(name);
  if (!plugin) throw lacking(path, registry.explainMissing(name));
  return plugin;
}

/** Lua writes an empty configuration as []. */
export function emptyListAsObject(conf: unknown): unknown {
  return Array.isArray(conf) && conf.length === 0 ? {} : conf;
}

/** Resolves a configuration's secrets, validates it and fills in its defaults. */
export function readConf(
  plugin: Pick<Plugin, 'category'>,
  schema: Schema,
  written: unknown,
  scope: CompileScope,
  ifUnresolved: string,
) {
  const { value, unresolved, secrets } = hasReferences(written)
    ? resolveReferences(written, scope.environment.secret)
    : { value: written, unresolved: [], secrets: new Set<string>() };
  for (const { path, cause } of unresolved) scope.warn(path, `cannot be resolved, so ${ifUnresolved}: ${cause}`);
  const masks = maskedFields(schema, written);
  const guardMask = maySecretAdmit(plugin) ? masks[0] : undefined;
  for (const path of masks)
    scope.warn(path, `${IS_THE_MASK}${guardMask ? `, so ${ifUnresolved}` : ''}; give the real value`);
  for (const { path, hint } of unknownFields(schema, value))
    scope.warn(path, `is not a field here, and is ignored${hint}`);
  let conf = value as Conf;
  try {
    conf = withDefaults<Conf>(schema, value);
  } catch (error) {
    // A reference or a mask need not look like the value that it stands for.
    const standIns = new Set([...unresolved.map(({ path }) => path), ...(guardMask ? masks : [])].map(formatPath));
    if (!(error instanceof InvalidValue) || error.problems.some(({ path }) => !standIns.has(formatPath(path))))
      throw error;
  }
  return {
    conf,
    secrets,
    unresolved: unresolved[0]?.cause ?? (guardMask && `\`${formatPath(guardMask)}\` ${IS_THE_MASK}`),
  };
}

function compileCredential(plugin: Plugin, written: unknown, scope: CompileScope) {
  const { name, credential } = plugin;
  if (!credential || isOnlySwitchedOff(written)) return undefined;
  const { conf, unresolved } = readConf(plugin, credential.schema, written, scope, 'it admits nobody');
  if (unresolved !== undefined || isDisabled(conf)) return undefined;
  const identifier = toBytes(String(conf[credential.identifiedBy]));
  return { plugin: name, identifier, conf: credential.prepare ? credential.prepare(conf, scope.warn) : conf };
}

function compileOne(plugin: Plugin, written: unknown, scope: CompileScope): PluginInstance {
  const { name, priority } = plugin;
  const { environment, owner, warn } = scope;
  // Switching a plugin off takes nothing but the switch, so that a route can opt out of its service's plugin.
  if (isOnlySwitchedOff(written)) return { name, priority, owner, phases: {} };

  const { conf, secrets, unresolved } = readConf(
    plugin,
    plugin.schema,
    written,
    scope,
    'requests that meet this plugin get 503',
  );
  if (unresolved !== undefined && environment.onTrialFor === 'viewer') {
    // Like any plugin that does not declare `dryRun`, it is skipped in a dry run.
    const { authenticates = plugin.credential !== undefined, prefersRoute } = plugin;
    return { name, priority, owner, authenticates, prefersRoute, phases: isDisabled(conf) ? {} : { rewrite() {} } };
  }
  if (unresolved !== undefined) {
    const rewrite = () => {
      environment.log.error('cannot serve the request', { rule: owner, plugin: name, cause: unresolved });
      return { ...errorReply(503), fault: { kind: 'faulty_rule', detail: unresolved } as const };
    };
    const dryRun = { answers: `an error, since ${unresolved}`, status: 503 };
    return { name, priority, owner, dryRun, phases: isDisabled(conf) ? {} : { rewrite } };
  }

  const variables = new VariableScope(environment, (message) => warn([], message));
  const upstreams: UpstreamRotation[] = [];
  const own = isDisabled(conf) ? scope.switchedOff() : scope;
  const setup = createSetup(
    name,
    own,
    variables,
    secrets,
    (...nested) => compileNested(own, upstreams, ...nested),
    upstreams,
  );
  const instance = compileInstance(plugin, conf, setup, variables, (phases, source) =>
    withPreFunction(phases, { plugin: plugin.name, source, conf }, environment.lua(), setup),
  );
  return upstreams.length === 0 || isDisabled(conf) ? instance : { ...instance, upstreams };
}

/** Its upstreams join the outer plugin's `upstreams`, so that their services are watched. */
function compileNested(
  outer: CompileScope,
  upstreams: UpstreamRotation[],
  path: Path,
  name: string,
  conf: unknown,
): NestedPlugin {
  return outer.within(path, ({ environment, owner, warnings, path: place, resources }) => {
    const plugin = pluginNamed(name, outer);
    const field = ['_meta', 'disable'].find((each) => valueAt(conf, [each]) !== undefined);
    if (field) throw invalid([field], 'cannot be used inside another plugin; put it on that one');
    const scope = new CompileScope(environment, placeIn(owner, place), warnings, place, resources);
    const instance = compileOne(plugin, emptyListAsObject(conf), scope);
    const nested = asNested(instance);
    upstreams.push(...(instance.upstreams ?? []));
    return nested;
  });
}

export function isOnlySwitchedOff(written: unknown): boolean {
  return ['{"_meta":{"disable":true}}', '{"disable":true}'].includes(JSON.stringify(written));
}
