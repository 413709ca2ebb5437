// Values made up to fit a JSON schema.
import { randomInt } from 'node:crypto';
import { isObject, type JsonObject } from '../../../../src/json.ts';

const MOST_ITEMS = 3;
/** Lists within lists multiply, so those deeper than this have one item. */
const DEEPEST_LONG_LIST = 4;

/** An `example` of the right type wins. Without a `type`, a schema is taken for an object's. */
export function sampleOf(schema: unknown, expand: (text: string) => string, listDepth = 0): unknown {
  const { type = 'object', example, properties, items } = isObject(schema) ? schema : ({} as JsonObject);
  switch (String([type].flat()[0]).toLowerCase()) {
    case 'string':
      return typeof example === 'string' ? expand(example) : randomWord();
    case 'integer':
      return typeof example === 'number' ? Math.floor(example) : randomInt(1, 10_000);
    case 'number':
      return typeof example === 'number' ? example : randomInt(1, 1_000_000) / 100;
    case 'boolean':
      return typeof example === 'boolean' ? example : randomInt(2) === 1;
    case 'array': {
      const length = listDepth < DEEPEST_LONG_LIST ? randomInt(1, MOST_ITEMS + 1) : 1;
      return Array.isArray(example) ? example : Array.from({ length }, () => sampleOf(items, expand, listDepth + 1));
    }
    case 'object': {
      const fields = Object.entries(isObject(properties) ? properties : {});
      return example ?? Object.fromEntries(fields.map(([name, field]) => [name, sampleOf(field, expand, listDepth)]));
    }
    default:
      return example ?? null;
  }
}

/** Each item of a list repeats the list's element. */
export function toXml(name: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => toXml(name, item)).join('');
  const tag = name.replace(/^(?![\p{L}_])|[^\p{L}\p{N}_.-]/gu, '_');
  const content = isObject(value)
    ? Object.entries(value)
        .map(([key, item]) => toXml(key, item))
        .join('')
    : String(value ?? '').replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<${tag}>${content}</${tag}>`;
}

function randomWord(): string {
  return String.fromCharCode(...Array.from({ length: randomInt(1, 11) }, () => randomInt(0x61, 0x7b)));
}
