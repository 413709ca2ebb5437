// The rules that hold between objects.
import { valueAt } from '../../src/json.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { type Reference, referencesOf } from '../../src/resources/references.ts';
import { MOST_PROBLEMS } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { mapped, type Work } from '../base/time-slices.ts';
import { type CommonConf, isDisabled } from '../pipeline/instance.ts';
import type { CatalogView } from '../rules/catalog.ts';
import type { PluginRegistry } from '../rules/registry.ts';
import { streamWarnings } from './stream-warnings.ts';

const MOST_NAMED = 5;
/** Looking for a likely slip among more would make one bad file of many objects slow. */
const MOST_COMPARED = 500;

export function integrityProblems(
  catalog: CatalogView,
  registry: PluginRegistry,
  ref: ResourceRef,
  value: unknown,
): Problem[] {
  const broken = faultsOf(referencesOf(ref, value), (reference) => {
    if (reference.mayDangle) return undefined;
    return keyOf(reference) === keyOf(ref) ? 'names the object itself' : whyUnusable(catalog, reference);
  });
  const repeated = catalog.claimsOf(ref, value).flatMap((claim) => {
    for (const rival of catalog.claimantsOf(claim)) {
      if (rival.key !== keyOf(ref))
        return [{ path: claim.path, message: `is already used by ${describeRef(rival)}; ${claim.fix}` }];
    }
    return [];
  });
  return [...broken, ...repeated, ...leftToNoMetadata(catalog, registry, value)];
}

function leftToNoMetadata(catalog: CatalogView, registry: PluginRegistry, value: unknown): Problem[] {
  const plugins = valueAt(value, ['plugins']);
  return Object.keys(plugins ?? {}).flatMap((name) => {
    if (!registry.plugins.has(name)) return [];
    const conf = valueAt(plugins, [name]);
    const isAbsent = (field: string): boolean =>
      !isDisabled((conf ?? {}) as CommonConf) &&
      (valueAt(conf, [field]) ?? catalog.get({ kind: 'plugin_metadata', id: name })?.value[field]) === undefined;
    const absent = registry.plugins.get(name)?.requiredUnlessInMetadata?.filter(isAbsent) ?? [];
    return absent.map((field) => ({
      path: ['plugins', name, field],
      message: "is required, unless the plugin's metadata has it",
    }));
  });
}

/** What is accepted though it leads nowhere, or does nothing, given the other objects. */
export function integrityWarnings(
  catalog: CatalogView,
  registry: PluginRegistry,
  ref: ResourceRef,
  value: unknown,
): Problem[] {
  const dangling = faultsOf(referencesOf(ref, value), (reference) =>
    reference.mayDangle ? whyUnusable(catalog, reference) : undefined,
  );
  return [...dangling, ...streamWarnings(catalog, registry, ref, value), ...displacedByScript(catalog, ref, value)];
}

/** A script in either of a route and its service silences the other's plugins, a guard among them. */
function displacedByScript(catalog: CatalogView, { kind }: ResourceRef, value: unknown): Problem[] {
  const id = valueAt(value, ['service_id']);
  const service = kind === 'route' && id !== undefined && catalog.get({ kind: 'service', id: String(id) });
  if (!service) return [];
  const hasPlugins = (holder: unknown): boolean =>
    Object.keys(valueAt(holder, ['plugins']) ?? {}).length > 0 || valueAt(holder, ['plugin_config_id']) !== undefined;
  const named = `names ${describeRef(service)}, whose`;
  if (valueAt(value, ['script']) !== undefined)
    return hasPlugins(service.value)
      ? [{ path: ['service_id'], message: `${named} plugins do not run: \`script\` takes their place` }]
      : [];
  return service.value.script !== undefined && hasPlugins(value)
    ? [{ path: ['service_id'], message: `${named} \`script\` runs in place of this route's plugins` }]
    : [];
}

function faultsOf(references: readonly Reference[], check: (reference: Reference) => string | undefined): Problem[] {
  const faults: Problem[] = [];
  for (const reference of references) {
    const message = check(reference);
    if (message !== undefined && faults.push({ path: reference.path, message }) === MOST_PROBLEMS) break;
  }
  return faults;
}

function whyUnusable(catalog: CatalogView, reference: Reference): string | undefined {
  const { kind, id } = reference;
  const target = catalog.get(reference);
  if (target)
    return kind === 'ssl' && target.value.type !== 'client'
      ? `names ${describeRef(reference)}, whose \`type\` must be client`
      : undefined;
  const others: string[] = [];
  // Any short id is one slip away from another.
  for (const other of id.length > 3 ? catalog.all(kind) : []) if (others.push(other.id) === MOST_COMPARED) break;
  return `names ${describeRef(reference)}, which does not exist${didYouMean(id, others) || '; create it first'}`;
}

/** Nothing if it may be deleted. */
export function* whyInUse(catalog: CatalogView, ref: ResourceRef): Work<string | undefined> {
  const key = keyOf(ref);
  const users = yield* mapped(catalog.referrersOf(ref), (user) =>
    referencesOf(user, user.value).some((reference) => !reference.weak && keyOf(reference) === key) ? user : undefined,
  );
  if (users.length === 0) return undefined;
  const more = users.length > MOST_NAMED ? ` and ${users.length - MOST_NAMED} more` : '';
  return `it is used by ${users.slice(0, MOST_NAMED).map(describeRef).join(', ')}${more}; change that first`;
}
