import type { AdminClient } from '../../src/client/admin-client.ts';
import { GwError } from '../../src/errors.ts';
import { type JsonObject, mergePatch, withValueAt } from '../../src/json.ts';
import { describeRef, type ResourceRef } from '../../src/resources/keys.ts';
import { pluginSchemaOn } from '../../src/resources/object-schema.ts';
import { requirePlugin } from '../../src/resources/plugin-catalogue.ts';
import { confOf, isPluginDisabled, withoutPlugin, withPluginSwitched } from '../../src/resources/plugin-edits.ts';
import { pluginSourcesOf } from '../../src/resources/references.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { modify } from '../resources/change.ts';
import { fieldsInFile, withAssignments } from '../resources/flags.ts';
import type { ObjectFlags } from '../resources/invocation.ts';

export function enable(client: AdminClient, holder: ResourceRef, name: string, flags: ObjectFlags): Promise<void> {
  const inFile = fieldsInFile(flags) ?? {};
  return modify(
    client,
    holder,
    flags,
    async (value, plugins) => {
      const schema = pluginSchemaOn(holder.kind, requirePlugin(plugins, name, holder.kind === 'stream_route')) ?? {};
      const conf = withAssignments(
        mergePatch(confOf(withPluginSwitched(value, name, true), name), inFile) as JsonObject,
        flags,
        schema,
      );
      // A bare switch only kept an inherited plugin off; left as empty settings, it would replace that one's.
      const wasBareSwitch = isPluginDisabled(confOf(value, name)) && Object.keys(conf).length === 0;
      if (wasBareSwitch && (await inheritedFrom(client, holder, value, name))) return withoutPlugin(value, name);
      return withValueAt(value, ['plugins', name], conf) as JsonObject;
    },
    (before) => {
      const wasOn = confOf(before, name) !== undefined && !isPluginDisabled(confOf(before, name));
      return `${wasOn ? 'Updated' : 'Enabled'} ${name} on ${describeRef(holder)}.`;
    },
  );
}

export function disable(client: AdminClient, holder: ResourceRef, name: string, flags: ObjectFlags): Promise<void> {
  return modify(
    client,
    holder,
    flags,
    async (value) => {
      if (confOf(value, name) === undefined && !(await inheritedFrom(client, holder, value, name)))
        throw absent(holder, value, name);
      return withPluginSwitched(value, name, false);
    },
    () => `Disabled ${name} on ${describeRef(holder)}; its settings are kept.`,
  );
}

export function remove(client: AdminClient, holder: ResourceRef, name: string, flags: ObjectFlags): Promise<void> {
  return modify(
    client,
    holder,
    flags,
    async (value) => {
      if (confOf(value, name) === undefined)
        throw absent(holder, value, name, await inheritedFrom(client, holder, value, name));
      return withoutPlugin(value, name);
    },
    () => `Removed ${name} from ${describeRef(holder)}.`,
  );
}

/** The service, plugin config or group that gives the holder this plugin. */
async function inheritedFrom(
  client: AdminClient,
  holder: ResourceRef,
  value: JsonObject,
  name: string,
): Promise<ResourceRef | undefined> {
  for (const source of pluginSourcesOf(holder, value)) {
    if (confOf((await client.resource(source.kind).get(source.id))?.value, name) !== undefined) return source;
  }
  return undefined;
}

function absent(holder: ResourceRef, value: JsonObject, name: string, source?: ResourceRef): GwError {
  const own = Object.keys(value.plugins ?? {});
  const fix = source
    ? `It comes from ${describeRef(source)}: remove it there, or disable it here.`
    : `It has ${own.join(', ') || 'none'}.`;
  return new GwError('NOT_FOUND', `There is no plugin ${name} on ${describeRef(holder)}${didYouMean(name, own)}.`, {
    fix,
  });
}
