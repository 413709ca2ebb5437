import { isObject, type Path, valueAt } from '../../src/json.ts';
import { type ResourceRef, splitId } from '../../src/resources/keys.ts';
import type { PluginRegistry } from './registry.ts';

/** Something that only one object may have, such as an API key. */
export interface Claim {
  readonly token: string;
  readonly path: Path;
  readonly fix: string;
}

export function claimsOf(registry: PluginRegistry, { kind, id }: ResourceRef, value: unknown): Claim[] {
  const plugins = valueAt(value, ['plugins']);
  const names = isObject(plugins) ? Object.keys(plugins) : [];
  switch (kind) {
    case 'consumer':
    case 'credential':
      return names.flatMap((name) => {
        const field = registry.plugins.get(name)?.credential?.identifiedBy;
        const path = ['plugins', name, field ?? ''];
        const token = `credential ${name} ${JSON.stringify(valueAt(value, path))}`;
        return field === undefined ? [] : [{ token, path, fix: 'choose another' }];
      });
    case 'global_rule':
      return names.map((name) => ({
        token: `global ${name}`,
        path: ['plugins', name],
        fix: 'a plugin can be in one global rule only, so change that one',
      }));
    case 'graphql_cost_decoration': {
      const token = `cost ${splitId(id).scope} ${JSON.stringify(valueAt(value, ['field_path']))}`;
      return [{ token, path: ['field_path'], fix: 'change that one' }];
    }
    default:
      return [];
  }
}
