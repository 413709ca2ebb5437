import { isObject, mapStrings, type Path, valueAt, withValueAt } from '../../src/json.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import type { Problem, Schema } from '../../src/schema/types.ts';
import { type UnknownField, unknownFields } from '../../src/schema/unknown-fields.ts';
import { validate } from '../../src/schema/validate.ts';
import { errorAt, parseFile } from '../../src/text/file.ts';
import type { Position } from '../../src/text/text-error.ts';
import { expandVariables, unsetVariablesIn } from '../../src/text/variables.ts';
import { parseYaml } from '../../src/text/yaml.ts';
import { type Config, configSchema } from './config-schema.ts';

const MAX_CONFIG_BYTES = 1024 * 1024;

export interface ConfigFile {
  readonly config: Config;
  /** The settings in it that gw does not read. */
  readonly ignored: readonly UnknownField[];
  locate(path: Path): Position;
}

/** Told of a setting that cannot be used, which is then left out. */
export type OnMistake = (problem: Problem, position: Position) => void;

/** Without `onMistake`, the first mistake is thrown. */
export function readConfigFile(path: string, environment: NodeJS.ProcessEnv, onMistake?: OnMistake): ConfigFile {
  const expand = (scalar: string): string => {
    try {
      return expandVariables(scalar, environment);
    } catch (error) {
      if (onMistake) return scalar;
      throw error;
    }
  };
  const { value, locate } = parseFile(path, MAX_CONFIG_BYTES, (text) => parseYaml(text, expand));
  const withoutUnset = (text: string, at: Path): string | null => {
    const unset = unsetVariablesIn(text, environment);
    for (const name of unset)
      onMistake?.(
        { path: at, message: `needs the environment variable ${name}, which is not set`, lacking: true },
        locate(at),
      );
    return unset.length > 0 ? null : text;
  };
  for (let written = onMistake ? mapStrings(value, withoutUnset) : value; ; ) {
    const tidied = tidy(written ?? {}, configSchema);
    try {
      const config = validate<Config>(configSchema, tidied);
      return { config, ignored: ignoredIn(config), locate };
    } catch (error) {
      const problem = error instanceof InvalidValue ? error.problems[0] : undefined;
      if (!problem) throw error;
      if (!onMistake || problem.path.length === 0)
        throw errorAt(path, locate(problem.path), `${formatProblem(problem)}.`);
      onMistake(problem, locate(problem.path));
      // A field that is missing cannot be left out, but what holds it can.
      const culprit = valueAt(tidied, problem.path) === undefined ? problem.path.slice(0, -1) : problem.path;
      written = withValueAt(tidied, culprit, undefined);
    }
  }
}

function ignoredIn(config: Config): UnknownField[] {
  const ignored = unknownFields(configSchema, config).filter(
    ({ path: [section, name] }) => section !== 'plugin_attr' || !mayBeReadByLua(config, String(name)),
  );
  if (/^\s*(?!lua_shared_dict\s)[^#\s]/m.test(config.nginx_config?.http_configuration_snippet ?? ''))
    ignored.push({
      path: ['nginx_config', 'http_configuration_snippet'],
      hint: ' (but for its lua_shared_dict lines)',
    });
  return ignored;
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
