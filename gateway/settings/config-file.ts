import { readFileSync, statSync } from 'node:fs';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import { formatPath, isObject, valueAt } from '../../src/json.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import type { Schema } from '../../src/schema/types.ts';
import { unknownFields } from '../../src/schema/unknown-fields.ts';
import { validate } from '../../src/schema/validate.ts';
import { decodeText } from '../../src/text/decode.ts';
import { type Position, TextError } from '../../src/text/text-error.ts';
import { parseYaml, type YamlFile } from '../../src/text/yaml.ts';
import { type Config, configSchema } from './config-schema.ts';

const MAX_CONFIG_BYTES = 1024 * 1024;

export interface ConfigFile {
  readonly config: Config;
  /** The settings in it that gw does not read. */
  readonly ignored: readonly string[];
}

export function readConfigFile(path: string, environment: NodeJS.ProcessEnv): ConfigFile {
  const at = ({ line, column }: Position, message: string, fix?: string): GwError =>
    new GwError('BAD_CONFIG', `${path}:${line}:${column}: ${message}`, { fix });

  let file: YamlFile;
  try {
    file = parseYaml(decodeText(readBytes(path)), (text) => expandVariables(text, environment));
  } catch (error) {
    throw error instanceof TextError ? at(error.position, error.message, error.fix) : error;
  }
  try {
    const config = validate<Config>(configSchema, tidy(file.value ?? {}, configSchema));
    const ignored = unknownFields(configSchema, config).map((field) => formatPath(field.path) + field.hint);
    return { config, ignored };
  } catch (error) {
    const problem = error instanceof InvalidValue ? error.problems[0] : undefined;
    throw problem ? at(file.locate(problem.path), `${formatProblem(problem)}.`) : error;
  }
}

function readBytes(path: string): Buffer {
  try {
    if (statSync(path).size > MAX_CONFIG_BYTES) throw new Error(`it is over ${MAX_CONFIG_BYTES} bytes`);
    return readFileSync(path);
  } catch (cause) {
    const why = errorCode(cause) === 'ENOENT' ? 'there is no such file' : describeError(cause);
    throw new GwError('BAD_CONFIG', `Cannot read ${path}: ${why}.`, { fix: 'Check the path after --config.', cause });
  }
}

/** Fills in `${{NAME}}` and `${{NAME:=default}}`. */
function expandVariables(text: string, environment: NodeJS.ProcessEnv): string {
  return text.replace(/\$\{\{\s*(\w+)\s*(?::=(.*?))?\}\}/g, (_, name: string, fallback?: string) => {
    const value = environment[name] ?? fallback?.trim();
    if (value !== undefined) return value;
    throw new Error(`the environment variable ${name} is not set. Set it, or write \${{${name}:=default}}.`);
  });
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
