import type { Schema } from '../../src/schema/types.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { commonFields } from '../pipeline/instance.ts';
import type { Plugin } from './api.ts';

/** APISIX's tools recognise a plugin schema by this exact comment. */
const SCHEMA_MARK = 'this is a mark for our injected plugin schema';

/** The plugins that one gateway offers, each with the common fields added to its schemas. */
export class PluginRegistry {
  /** By priority, highest first. */
  readonly plugins: ReadonlyMap<string, Plugin>;
  readonly #installed: readonly string[];

  /** `enabled` is the `plugins` list of config.yaml; without one, all are. */
  constructor(installed: readonly Plugin[], enabled?: readonly string[]) {
    this.#installed = installed.map(({ name }) => name);
    this.plugins = new Map(
      installed
        .filter(({ name }) => enabled?.includes(name) ?? true)
        .sort((a, b) => b.priority - a.priority)
        .map((plugin) => {
          const { schema, credential } = plugin;
          const extended = credential && { ...credential, schema: withCommonFields(credential.schema) };
          return [plugin.name, { ...plugin, schema: withCommonFields(schema), credential: extended }];
        }),
    );
  }

  /** The schemas that say which of a plugin's fields are secret. */
  secretSchemas(name: string): (Schema | undefined)[] {
    const plugin = this.plugins.get(name);
    return [plugin?.schema, plugin?.credential?.schema];
  }

  /** Continues a sentence that starts with the missing plugin's name. */
  explainMissing(name: string): string {
    if (this.#installed.includes(name)) return 'is switched off; add it to `plugins` in config.yaml';
    const hint = didYouMean(name, this.plugins.keys()) || '; GET /apisix/admin/plugins/list shows those that it has';
    return `is not a plugin that gw has${hint}`;
  }
}

function withCommonFields(schema: Schema): Schema {
  return { ...schema, $comment: SCHEMA_MARK, properties: { ...schema.properties, ...commonFields } };
}
