// What APISIX would make of an object that gw accepts.
import { isDeepStrictEqual } from 'node:util';
import { formatPath, isObject, type JsonObject, type Path, valueAt } from '../../src/json.ts';
import { changedPaths } from '../../src/resources/diff.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import type { KindName } from '../../src/resources/kinds.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import { formatProblem, InvalidValue, under } from '../../src/schema/problems.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';
import { isDisabled } from '../pipeline/instance.ts';
import { apisixForm } from './apisix-form.ts';
import type { CatalogView } from './catalog.ts';
import { type ConfiguredPlugin, configuredPlugins, pathsOf, upstreamPaths, withNested } from './configured-plugins.ts';
import type { PluginRegistry } from './registry.ts';

export interface ApisixRefusal extends Problem {
  /** APISIX ignores the whole object, or serves it without the plugin at `path`. */
  readonly loses: 'object' | 'plugin';
}

export interface Surroundings {
  readonly registry: PluginRegistry;
  /** The other objects. Without them, only the object itself is judged. */
  readonly catalog?: Pick<CatalogView, 'all'>;
}

type Limits = Readonly<Record<string, Schema>>;

const SCRIPT: Limits = { script: { minLength: 10, maxLength: 102_400 } };
const KIND_LIMITS: Partial<Record<KindName, Limits>> = {
  consumer: { username: { pattern: '^[\\w-]+$', expected: 'made of letters, digits, "-" and "_"' } },
  route: SCRIPT,
  service: SCRIPT,
  credential: { plugins: { maxProperties: 1, expected: 'one plugin' } },
};
const UPSTREAM_LIMITS: Limits = {
  'discovery_args.namespace_id': { type: 'string' },
  'discovery_args.group_name': { type: 'string' },
};

/** What APISIX 3.18 would refuse of an object that gw accepts, even in its `apisixForm`, and why. */
export function apisixRefusals(ref: ResourceRef, written: JsonObject, around: Surroundings): ApisixRefusal[] {
  const value = apisixForm(ref, written, around.registry);
  const own = configuredPlugins(ref, value, around.registry);
  // APISIX forgives the faults of a plugin that is switched off.
  const running = own.filter(({ conf }) => !isDisabled(conf));
  const faults = [
    ...beyond(KIND_LIMITS[ref.kind], value, []),
    ...upstreamPaths(ref, value, running).flatMap((path) => beyond(UPSTREAM_LIMITS, value, path)),
    ...withNested(running, value).flatMap((plugin) => faultsOf(plugin, value)),
  ];
  const lostPlugins = running.flatMap(({ name, path, inApisix }): Problem[] => {
    if (inApisix.isAbsent) return [{ path, message: 'is not a plugin that APISIX has' }];
    const twin = ref.kind === 'global_rule' && otherGlobalRuleWith(name, ref, around);
    return twin ? [{ path, message: `is in ${describeRef(twin)} too, and APISIX then runs neither` }] : [];
  });
  return [
    ...faults.map((problem) => ({ ...problem, loses: 'object' as const })),
    ...lostPlugins.map((problem) => ({ ...problem, loses: 'plugin' as const })),
  ];
}

/** The fields of a stored object that APISIX needs in another spelling, which a write through gw gives them. */
export function fieldsToRespell(ref: ResourceRef, stored: JsonObject, registry: PluginRegistry): string[] {
  const form = apisixForm(ref, stored, registry);
  return isDeepStrictEqual(form, stored) ? [] : changedPaths(stored, form).map(formatPath);
}

export function describeRefusal(refusal: ApisixRefusal): string {
  const effect = refusal.loses === 'object' ? 'ignore this whole object' : 'leave a plugin out';
  return `an APISIX on this etcd would ${effect}: ${formatProblem(refusal)}`;
}

function faultsOf({ path, conf, inApisix }: ConfiguredPlugin, value: JsonObject): Problem[] {
  const across = inApisix.check?.(conf);
  return [...beyond(inApisix.limits, value, path), ...(across ? [under(path, across)] : [])];
}

function beyond(limits: Limits | undefined, value: JsonObject, holder: Path): Problem[] {
  return Object.entries(limits ?? {}).flatMap(([field, schema]) =>
    pathsOf(value, field, holder).flatMap((path) => {
      const written = valueAt(value, path);
      if (typeof written === 'string' && isSecretReference(written)) return [];
      try {
        validate(schema, written);
        return [];
      } catch (error) {
        if (!(error instanceof InvalidValue)) throw error;
        return error.problems.map((problem) => under(path, problem));
      }
    }),
  );
}

function otherGlobalRuleWith(plugin: string, { id }: ResourceRef, { catalog }: Surroundings): ResourceRef | undefined {
  for (const other of catalog?.all('global_rule') ?? []) {
    if (other.id !== id && isObject(other.value.plugins) && Object.hasOwn(other.value.plugins, plugin)) return other;
  }
  return undefined;
}
