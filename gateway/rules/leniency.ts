// An object that APISIX serves must serve here too, even if gw's Admin API would have refused it.
import { isEmpty, type JsonObject, type Path, valueAt, withValueAt } from '../../src/json.ts';
import type { ResourceRef } from '../../src/resources/keys.ts';
import { schemasAt } from '../../src/schema/defaults.ts';
import { InvalidValue } from '../../src/schema/problems.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { apisixLeniency } from '../plugins/apisix-leniencies.ts';
import { compileObject } from './compile-object.ts';
import type { CompileScope } from './compile-scope.ts';
import { type ConfiguredPlugin, configuredPlugins, definitionOf, withNested } from './configured-plugins.ts';
import type { PluginRegistry } from './registry.ts';

/** Each round compiles the object again. */
const MOST_ROUNDS = 50;
const SWITCHED_OFF = { _meta: { disable: true } };
/** Fields that APISIX does not read, in an object or in an upstream of it. */
const UNREAD =
  /(^|^upstream\.|\.weighted_upstreams\.\d+\.upstream\.)(timeout\.(?!(connect|send|read)$)|checks\.(?!(active|passive)$))[^.]+$/;

/** APISIX compiles these even in a plugin that is switched off. */
const ALWAYS_READ = /\._meta\.(filter|pre_function)\b/;

/** Without a value, the field is left out. */
interface Repair {
  readonly path: Path;
  readonly value?: unknown;
  readonly outcome: string;
  /** The faulty field has no effect here or in APISIX, so the repair changes nothing. */
  readonly isHarmless?: boolean;
}

/**
 * Like `compileObject`, but works round the faults that APISIX overlooks, with a warning for each.
 * The value that it returns is the repaired one. It throws the faults that are left.
 */
export function compileLeniently(
  ref: ResourceRef,
  written: JsonObject,
  scope: CompileScope,
  mayOverlook: (fault: Problem, isHarmless: boolean) => boolean = () => true,
) {
  const { environment, warnings } = scope;
  for (let [value, round] = [written, 1]; ; round++) {
    const earlier = warnings.length;
    try {
      return compileObject(ref, value, scope);
    } catch (error) {
      if (!(error instanceof InvalidValue) || round === MOST_ROUNDS) throw error;
      // One at a time, since leaving out an entry of a list moves the others.
      const [fault] = error.problems;
      const repair = fault && !fault.lacking && repairOf(fault, ref, value, environment.registry);
      if (!fault || !repair || !mayOverlook(fault, repair.isHarmless === true)) throw error;
      warnings.length = earlier;
      warnings.push({ path: fault.path, message: `${fault.message}; ${repair.outcome}` });
      value = withValueAt(value, repair.path, repair.value) as JsonObject;
    }
  }
}

function repairOf(
  { path }: Problem,
  ref: ResourceRef,
  value: JsonObject,
  registry: PluginRegistry,
): Repair | undefined {
  const [field, written] = [path.join('.'), valueAt(value, path)];
  if ((ref.kind !== 'plugin_metadata' && UNREAD.test(field)) || (ref.kind === 'plugin_config' && field === 'name'))
    return ignoring(path, true);
  if (field === 'snis' && Array.isArray(written) && new Set(written).size < written.length)
    return { path, value: [...new Set(written)], outcome: 'the repeat is ignored', isHarmless: true };

  const plugins = withNested(configuredPlugins(ref, value, registry), value).filter((plugin) =>
    plugin.path.every((step, at) => path[at] === step),
  );
  const [outer, inner] = [plugins[0], plugins.at(-1)];
  if (!outer || !inner) return undefined;
  if (outer.place !== 'metadata' && valueAt(outer.conf, ['_meta', 'disable']) === true)
    return {
      path: outer.path,
      value: SWITCHED_OFF,
      outcome: 'the plugin is switched off, so that does no harm',
      isHarmless: !ALWAYS_READ.test(field),
    };
  const repair = repairInPlugin(path, inner, registry);
  // Logs and traces fail in APISIX too, and the requests go on.
  const onlyObserves = definitionOf(outer, registry)?.category === 'observability' && outer.place !== 'metadata';
  if (repair || !onlyObserves) return repair;
  return { path: outer.path, value: SWITCHED_OFF, outcome: 'the plugin does NOT run until that is corrected' };
}

function repairInPlugin(path: Path, plugin: ConfiguredPlugin, registry: PluginRegistry): Repair | undefined {
  const { name, place, conf } = plugin;
  const inner = path.slice(plugin.path.length);
  const [field, written] = [inner.join('.'), valueAt(conf, inner)];
  const { unread, ignored, ignoredIfEmpty, clamped, voidsCredential } = apisixLeniency(name, conf);
  // A whole field goes, since leaving out a part of it could make it faulty in another way.
  if (unread?.test(field) && valueAt(conf, inner.slice(0, 1)) !== undefined)
    return ignoring([...plugin.path, ...inner.slice(0, 1)], true);
  if (written === undefined) return undefined;
  if (isEmpty(written) && ignoredIfEmpty?.test(field)) return ignoring(path, true);
  if (ignored?.test(field)) return ignoring(path);
  if (field === 'disable' && typeof written !== 'boolean') return ignoring(path);
  if (place === 'credential' && typeof written === 'string' && voidsCredential?.test(field))
    return { path: plugin.path, value: SWITCHED_OFF, outcome: 'the credential admits nobody' };
  const root = definitionOf(plugin, registry)?.schema;
  if (typeof written !== 'number' || !clamped?.test(field) || !root) return undefined;
  const [range = {}] = inner.reduce<Schema[]>((schemas, step) => schemasAt(schemas, step), [root]);
  const value = Math.min(Math.max(written, Number(range.minimum ?? written)), Number(range.maximum ?? Infinity));
  return value === written ? undefined : { path, value, outcome: `${value} is used` };
}

function ignoring(path: Path, isHarmless = false): Repair {
  return { path, outcome: 'it is ignored', isHarmless };
}
