import { type JsonObject, pathsLike } from '../../json.ts';
import type { Remark } from '../findings.ts';

export interface PluginDifference extends Omit<Remark, 'code'> {
  readonly plugins: readonly string[];
  /** Without it, every use of the plugin. */
  touches?(conf: JsonObject): boolean;
}

export const COMPARE = 'Run `gw migrate compare` on traffic that reaches these.';

/** `field` is a dotted path, in which `*` stands for each entry. */
export const has = (conf: JsonObject, field: string): boolean => pathsLike(conf, field.split('.')).length > 0;
