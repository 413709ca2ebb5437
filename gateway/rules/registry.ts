import type { Plugins } from '../../src/resources/object-schema.ts';
import type { Schema } from '../../src/schema/types.ts';
import { forgetSchema } from '../../src/schema/validate.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { commonFields } from '../pipeline/instance.ts';
import type { Plugin } from '../plugins/api.ts';
import type { StreamPlugin } from '../sdk/stream-plugin.ts';

/** APISIX's tools recognise a plugin schema by this exact comment. */
const SCHEMA_MARK = 'this is a mark for our injected plugin schema';

/** The plugins that one gateway offers, each with the common fields added to its schemas. */
export class PluginRegistry {
  /** By priority, highest first. */
  plugins: ReadonlyMap<string, Plugin> = new Map();
  stream = new StreamPluginRegistry();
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
      enabledByPriority(installed, enabled).map((plugin) => {
        const { schema, credential } = plugin;
        const extended = credential && { ...credential, schema: withCommonFields(credential.schema) };
        return [plugin.name, { ...plugin, schema: withCommonFields(schema), credential: extended }];
      }),
    );
  }

  /** As the Admin API shows them. */
  describe(): Plugins {
    return describeAll(this.plugins);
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

/** The plugins that one gateway offers for stream routes. */
export class StreamPluginRegistry {
  /** By priority, highest first. */
  plugins: ReadonlyMap<string, StreamPlugin> = new Map();
  #installed: readonly StreamPlugin[] = [];

  /** `enabled` is the `stream_plugins` list of config.yaml; without one, all are. */
  replace(installed: readonly StreamPlugin[], enabled?: readonly string[]): void {
    for (const { schema, serviceSchema } of this.plugins.values())
      for (const old of [schema, serviceSchema]) if (old) forgetSchema(old);
    this.#installed = installed;
    this.plugins = new Map(
      enabledByPriority(installed, enabled).map((plugin) => {
        const serviceSchema = plugin.serviceSchema && withCommonFields(plugin.serviceSchema);
        return [plugin.name, { ...plugin, schema: withCommonFields(plugin.schema), serviceSchema }];
      }),
    );
  }

  describe(): Plugins {
    return describeAll(this.plugins);
  }

  /** Continues a sentence that starts with the missing plugin's name. */
  explainMissing(name: string): string {
    if (this.#installed.some((plugin) => plugin.name === name))
      return 'is switched off; add it to `stream_plugins` in config.yaml';
    const hint = didYouMean(name, this.plugins.keys()) || '; `gw plugin list --stream` shows those that it has';
    return `is not a stream plugin that gw has${hint}`;
  }
}

function enabledByPriority<P extends Plugin | StreamPlugin>(installed: readonly P[], enabled?: readonly string[]): P[] {
  return installed.filter(({ name }) => enabled?.includes(name) ?? true).sort((a, b) => b.priority - a.priority);
}

function describeAll(plugins: ReadonlyMap<string, Omit<Plugin, 'compile'>>): Plugins {
  const described = [...plugins].map(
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

function withCommonFields(schema: Schema): Schema {
  return { ...schema, $comment: SCHEMA_MARK, properties: { ...schema.properties, ...commonFields } };
}
