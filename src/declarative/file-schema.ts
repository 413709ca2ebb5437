// The JSON Schema of a rules file, for editors.
import type { JsonObject } from '../json.ts';
import { type KindName, kindNames, kinds } from '../resources/kinds.ts';
import type { Plugins } from '../resources/object-schema.ts';
import type { Schema } from '../schema/types.ts';

const reference = (name: string) => ({ $ref: `#/definitions/${name}` });
const PLUGIN_MAPS: Partial<Record<KindName, string>> = {
  consumer: 'consumer_plugins',
  credential: 'consumer_plugins',
  stream_route: 'stream_plugins',
};
const GW_KEYWORDS = ['expected', 'encrypt_fields', 'generated', 'describedElsewhere', '$comment'];

export function rulesFileSchema(plugins: Plugins, streamPlugins: Plugins): JsonObject {
  const switchedOff = { type: 'object', required: ['_meta'], maxProperties: 1 };
  const pluginMap = (offered: Plugins, schemaOf: (name: string) => object) => ({
    type: 'object',
    properties: Object.fromEntries(
      Object.keys(offered).map((name) => [name, { if: switchedOff, else: schemaOf(name) }]),
    ),
  });
  const objectOf = (kind: KindName): Schema => {
    const { schema, parent } = kinds[kind];
    const holder = reference(PLUGIN_MAPS[kind] ?? 'plugins');
    const { plugins: own, upstream } = schema.properties ?? {};
    const replaced = {
      ...(own && { plugins: holder }),
      ...(upstream && { upstream: reference('upstream') }),
      ...(parent && { id: { type: 'string' } }),
    };
    return schema.properties ? { ...schema, properties: { ...schema.properties, ...replaced } } : schema;
  };
  const section = (kind: KindName) => {
    const child = kindNames.find((name) => kinds[name].parent === kind);
    const isChild = { required: ['id'], properties: { id: { type: 'string', pattern: '/' } } };
    return {
      type: ['array', 'null'],
      // biome-ignore lint/suspicious/noThenProperty: it is JSON Schema's keyword
      items: child ? { if: isChild, then: reference(child), else: reference(kind) } : reference(kind),
    };
  };
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: "gw's rules, in the format of APISIX's apisix.yaml",
    type: 'object',
    properties: Object.fromEntries(
      kindNames.filter((kind) => !kinds[kind].parent).map((kind) => [kinds[kind].collection, section(kind)]),
    ),
    patternProperties: { '^(x-|\\$schema$)': {} },
    additionalProperties: false,
    definitions: {
      ...Object.fromEntries(kindNames.map((kind) => [kind, objectOf(kind)])),
      ...Object.fromEntries(
        Object.entries(plugins).map(([name, { schema: own, description }]) => [
          `plugin-${name}`,
          { description, ...own },
        ]),
      ),
      plugins: pluginMap(plugins, (name) => reference(`plugin-${name}`)),
      stream_plugins: pluginMap(streamPlugins, (name) => ({
        description: streamPlugins[name]?.description,
        ...streamPlugins[name]?.schema,
      })),
      consumer_plugins: pluginMap(plugins, (name) => plugins[name]?.consumer_schema ?? reference(`plugin-${name}`)),
    },
  };
  const isOwnKeyword = (key: string, value: unknown): boolean =>
    (GW_KEYWORDS.includes(key) && (typeof value !== 'object' || Array.isArray(value))) ||
    (key === 'format' && value === 'ip-range');
  return JSON.parse(JSON.stringify(schema, (key, value) => (isOwnKeyword(key, value) ? undefined : value)));
}
