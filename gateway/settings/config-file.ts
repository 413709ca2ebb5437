import { formatPath, isObject, valueAt } from '../../src/json.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { unknownFields } from '../../src/schema/unknown-fields.ts';
import { validate } from '../../src/schema/validate.ts';
import { errorAt, parseFile } from '../../src/text/file.ts';
import { expandVariables } from '../../src/text/variables.ts';
import { parseYaml } from '../../src/text/yaml.ts';
import { type Config, configSchema } from './config-schema.ts';

const MAX_CONFIG_BYTES = 1024 * 1024;

export interface ConfigFile {
  readonly config: Config;
  /** The settings in it that gw does not read. */
  readonly ignored: readonly string[];
}

export function readConfigFile(path: string, environment: NodeJS.ProcessEnv): ConfigFile {
  const file = parseFile(path, MAX_CONFIG_BYTES, (text) =>
    parseYaml(text, (scalar) => expandVariables(scalar, environment)),
  );
  try {
    const config = validate<Config>(configSchema, tidy(file.value ?? {}, configSchema));
    const ignored = unknownFields(configSchema, config)
      .filter(({ path: [section, name] }) => section !== 'plugin_attr' || !mayBeReadByLua(config, String(name)))
      .map((field) => formatPath(field.path) + field.hint);
    const snippet = config.nginx_config?.http_configuration_snippet ?? '';
    if (/^\s*(?!lua_shared_dict\s)[^#\s]/m.test(snippet))
      ignored.push('nginx_config.http_configuration_snippet (but for its lua_shared_dict lines)');
    return { config, ignored };
  } catch (error) {
    const problem = error instanceof InvalidValue ? error.problems[0] : undefined;
    throw problem ? errorAt(path, file.locate(problem.path), `${formatProblem(problem)}.`) : error;
  }
}

function mayBeReadByLua({ apisix, gw }: Config, plugin: string): boolean {
  const isGatewaysOwn = plugin in configSchema.properties.plugin_attr.properties;
  return !isGatewaysOwn && (apisix?.extra_lua_path !== undefined || gw?.plugin_files !== undefined);
}

/**
 * Makes YAML's loose spellings fit the schema: an empty setting counts as absent (or as an empty list),
 * and text, which is all that a variable gives, becomes the number or switch that its place asks for.
 */
function tidy(value: unknown, schema: Schema | undefined): unknown {
  const types = [schema?.type].flat();
  if (value === null) return schema?.type === 'array' ? [] : undefined;
  if (Array.isArray(value)) return value.map((item) => tidy(item, schema?.items)).filter((item) => item !== undefined);
  if (isObject(value)) {
    const entries = Object.entries(value).map(([key, item]) => [
      key,
      tidy(item, valueAt(schema, ['properties', key]) as Schema),
    ]);
    return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
  }
  if (typeof value !== 'string') return value;
  if (types.includes('boolean') && /^(true|yes|on|false|no|off)$/i.test(value)) return /^(true|yes|on)$/i.test(value);
  return types.includes('integer') && /^\d+$/.test(value) ? Number(value) : value;
}
