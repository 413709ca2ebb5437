// The rows of docs/compatibility.md that are about one plugin, each with the configurations that it touches.
import type { JsonObject } from '../../json.ts';
import type { PluginDifference } from './difference.ts';
import { OBSERVABILITY } from './observability.ts';
import { SECURITY } from './security.ts';
import { TRAFFIC } from './traffic.ts';
import { TRANSFORM } from './transform.ts';

export const PLUGIN_DIFFERENCES: readonly PluginDifference[] = [
  ...SECURITY,
  ...TRAFFIC,
  ...TRANSFORM,
  ...OBSERVABILITY,
];

export function differencesOf(plugin: string, conf: JsonObject): PluginDifference[] {
  return PLUGIN_DIFFERENCES.filter(({ plugins, touches }) => plugins.includes(plugin) && (touches?.(conf) ?? true));
}
