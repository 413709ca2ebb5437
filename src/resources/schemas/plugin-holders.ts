import type { Written } from '../../schema/types.ts';
import { described, id, plugins } from './common.ts';

/** Global rules, plugin configs and consumer groups: a set of plugins under an id. */
export const pluginSetSchema = {
  type: 'object',
  properties: { ...described, plugins },
  required: ['plugins'],
  additionalProperties: false,
} as const;

export const consumerSchema = {
  type: 'object',
  properties: {
    ...described,
    username: { type: 'string', minLength: 1, maxLength: 256, pattern: id.pattern, expected: id.expected },
    group_id: id,
    plugins,
  },
  required: ['username'],
  additionalProperties: false,
} as const;

export const credentialSchema = {
  type: 'object',
  properties: { ...described, plugins },
  additionalProperties: false,
} as const;

/** Its fields are the plugin's to define. */
export const pluginMetadataSchema = { type: 'object' } as const;

export type PluginSet = Written<typeof pluginSetSchema>;
export type Consumer = Written<typeof consumerSchema>;
export type Credential = Written<typeof credentialSchema>;
