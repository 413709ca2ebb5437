// One form field from its JSON Schema: how a value is shown as text, and read from it.
import { isDeepStrictEqual } from 'node:util';
import { formatPath, isObject, type Path, tryParseJson, valueAt } from '../../src/json.ts';
import { typedValue } from '../../src/resources/assignment.ts';
import { withoutMarkup } from '../../src/resources/plugin-catalogue.ts';
import { isSecretName } from '../../src/resources/secrets.ts';
import type { Schema } from '../../src/schema/types.ts';
import { type Field, mistyped, optionsOf, withField } from './field.ts';

export function fieldAt(path: Path, schema: Schema, example?: unknown): Field {
  const choices: unknown[] | undefined =
    schema.type === 'boolean' ? [true, false] : Array.isArray(schema.enum) ? schema.enum : undefined;
  const placeholder =
    schema.default === undefined
      ? example === undefined
        ? undefined
        : `such as ${textOf(example, schema)}`
      : `${textOf(schema.default, schema)} (default)`;
  return {
    label: formatPath(path),
    help: [withoutMarkup(schema.description ?? ''), choices ? '' : syntaxOf(schema)].filter(Boolean).join(' '),
    paths: [path],
    placeholder,
    fallback: schema.default === undefined ? undefined : textOf(schema.default, schema),
    options: choices && [{ text: '', label: placeholder ?? 'not set' }, ...optionsOf(choices)],
    read: (value) => (choices ? String(valueAt(value, path) ?? '') : textOf(valueAt(value, path), schema)),
    write: (value, text) =>
      withField(value, path, choices ? choices.find((choice) => String(choice) === text) : parsed(text, schema)),
  };
}

const typesOf = ({ type }: Schema = {}): readonly string[] => [type ?? []].flat();
const isList = (schema: Schema): boolean =>
  schema.type === 'array' && !typesOf(schema.items).some((type) => /object|array/.test(type));
const isMap = (schema: Schema): boolean => schema.type === 'object' && typesOf(eachOf(schema)).includes('string');
const eachOf = ({ additionalProperties, patternProperties }: Schema): Schema =>
  [additionalProperties, ...Object.values(patternProperties ?? {})].find(isObject) ?? {};

function syntaxOf(schema: Schema): string {
  if (isList(schema)) return 'Separate several with commas, or give JSON.';
  if (isMap(schema)) return 'Give NAME=VALUE, NAME=VALUE, or JSON.';
  return typesOf(schema).some((type) => /object|array/.test(type)) ? 'Give JSON.' : '';
}

export function secretInPairs(text: string, name: string, schema: Schema): number | undefined {
  if (!isMap(schema) || name === 'labels') return undefined;
  const pair = [...text.matchAll(/([\w-]+)"?[=:]/g)].find(([, key = '']) => isSecretName(key));
  return pair && pair.index + pair[0].length;
}

/** The short spelling where it reads back as the same value, and JSON otherwise. */
function textOf(value: unknown, schema: Schema): string {
  if (value === undefined) return '';
  const parts = isObject(value) ? Object.entries(value).map((pair) => pair.join('=')) : [value].flat();
  try {
    if (isDeepStrictEqual(parsed(parts.join(', '), schema), value)) return parts.join(', ');
  } catch {
    // JSON can say it.
  }
  return value === '' && schema.type === 'string' ? '' : JSON.stringify(value);
}

function parsed(text: string, schema: Schema): unknown {
  if (schema.type === 'string') return text || undefined;
  if (text.trim() === '') return undefined;
  const types = typesOf(schema);
  const json = tryParseJson(text);
  if (/^\s*[[{]/.test(text) && json === undefined && types.length > 0 && !types.includes('string'))
    throw mistyped('This is not valid JSON.');
  if (!isMap(schema) || isObject(json))
    return typedValue(text.trim().replaceAll('\n', isList(schema) ? ',' : '\n'), [schema], '') ?? text;
  return Object.fromEntries(
    text
      .split(/[,\n]/)
      .filter((pair) => pair.trim())
      .map((pair) => {
        const [, name, value] = /^\s*([^=]+?)\s*=\s*(.*?)\s*$/s.exec(pair) ?? [];
        if (name === undefined) throw mistyped('Give NAME=VALUE, with commas between several.');
        return [name, value];
      }),
  );
}
