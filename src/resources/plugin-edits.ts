// Switching one plugin of an object on and off.
import { isObject, type JsonObject, valueAt, withValueAt } from '../json.ts';
import type { KindName } from './kinds.ts';

export const PLUGIN_HOLDERS: readonly KindName[] = [
  'route',
  'service',
  'consumer',
  'consumer_group',
  'plugin_config',
  'global_rule',
  'stream_route',
];

export function confOf(value: unknown, plugin: string): unknown {
  return valueAt(value, ['plugins', plugin]);
}

export function isPluginDisabled(conf: unknown): boolean {
  return (valueAt(conf, ['_meta', 'disable']) ?? valueAt(conf, ['disable'])) === true;
}

/** A plugin that the object lacks is added. Its settings stay either way. */
export function withPluginSwitched(value: JsonObject, name: string, isOn: boolean): JsonObject {
  const written = confOf(value, name);
  const { disable: _, _meta, ...settings } = isObject(written) ? written : ({} as JsonObject);
  const meta = withValueAt(_meta, ['disable'], isOn ? undefined : true) as JsonObject;
  return withValueAt(
    value,
    ['plugins', name],
    Object.keys(meta).length > 0 ? { ...settings, _meta: meta } : settings,
  ) as JsonObject;
}

export function withoutPlugin(value: JsonObject, name: string): JsonObject {
  return withValueAt(value, ['plugins', name], undefined) as JsonObject;
}
