import type { Plugins } from '../../src/resources/object-schema.ts';
import type { Schema } from '../../src/schema/types.ts';
import { forgetSchema } from '../../src/schema/validate.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { commonFields } from '../pipeline/instance.ts';
import type { Plugin } from '../plugins/api.ts';

/** APISIX's tools recognise a plugin schema by this exact comment. */
const SCHEMA_MARK = 'this is a mark for our injected plugin schema';

/** The plugins that one gateway offers, each with the common fields added to its schemas. */
export class PluginRegistry {
  /** By priority, highest first. */
  plugins: ReadonlyMap<string, Plugin> = new Map();
  #isInstalled: (name: string) => boolean = () => false;

  constructor(installed: readonly Plugin[], enabled?: readonly string[]) {
    this.replace(installed, enabled);
  }

  /** `enabled` is the `plugins` list of config.yaml; without one, all are. `hasFile` knows those not loaded. */
  replace(installed: readonly Plugin[], enabled?: readonly string[], hasFile?: (name: string) => boolean): void {
    for (const { schema, credential, metadataSchema } of this.plugins.values()) {
      for (const old of [schema, credential?.schema, metadataSchema]) if (old) forgetSchema(old);
    }
    this.#isInstalled = (name) => installed.some((plugin) => plugin.name === name) || hasFile?.(name) === true;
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

  /** As the Admin API shows them. */
  describe(): Plugins {
    const described = [...this.plugins].map(
      ([name, { priority, category, description, example, schema, credential, metadataSchema }]) => [
        name,
        {
          priority,
          category,
          description,
          example,
          schema,
          type: credential && 'auth',
          consumer_schema: credential?.schema,
          metadata_schema: metadataSchema,
        },
      ],
    );
    return Object.fromEntries(described);
  }

  /** The schemas that say which of a plugin's fields are secret. */
  secretSchemas(name: string): (Schema | undefined)[] {
    const plugin = this.plugins.get(name);
    return [plugin?.schema, plugin?.credential?.schema];
  }

  /** Continues a sentence that starts with the missing plugin's name. */
  explainMissing(name: string): string {
    if (this.#isInstalled(name)) return 'is switched off; add it to `plugins` in config.yaml';
    const hint = didYouMean(name, this.plugins.keys()) || '; `gw plugin list` shows those that it has';
    return `is not a plugin that gw has${hint}`;
  }
}

function withCommonFields(schema: Schema): Schema {
  return { ...schema, $comment: SCHEMA_MARK, properties: { ...schema.properties, ...commonFields } };
}
