// From a consumer's label, or an external user's claim, to the values that the lists are compared with.
import { createRequire } from 'node:module';
import { tryParseJson, valueAt } from '../../../../src/json.ts';
import { compileRegex, fromBytes, toBytes } from '../../api.ts';

/** Gives nothing for a value that is not in its format. */
export type LabelParser = (value: unknown) => string[] | undefined;

const require = createRequire(import.meta.url);

export const fromList: LabelParser = (value) =>
  Array.isArray(value) ? value.flatMap((item) => (typeof item === 'object' ? [] : String(item))) : undefined;

export const fromJsonText: LabelParser = (value) =>
  typeof value === 'string' ? fromList(tryParseJson(value)) : undefined;

export const fromAnyFormat: LabelParser = (value) => {
  if (typeof value === 'object') return fromList(value);
  const text = String(value);
  return text.startsWith('[') ? fromJsonText(text) : trimmed(text.split(','));
};

export function fromSegments(separator: string): LabelParser {
  const regex = compileRegex(separator);
  if (regex.exec('')) throw new Error('it matches empty text; escape a character such as | with a backslash');
  return (value) =>
    typeof value === 'string'
      ? trimmed(fromBytes(regex.replace(toBytes(value), () => '\0', 'global')).split('\0'))
      : undefined;
}

function trimmed(segments: readonly string[]): string[] {
  return segments.map((segment) => segment.trim());
}

/** Finds a claim by its name or by a JSONPath, which may find several. */
export function compileClaim(field: string): (claims: unknown) => unknown[] {
  // A name may itself have dots, as in `https://example.com/roles`.
  if (!field.startsWith('$')) return (claims) => [valueAt(claims, [field]) ?? valueAt(claims, field.split('.'))];
  const { compile } = require('json-p3') as typeof import('json-p3');
  const query = compile(field);
  return (claims) => query.query(claims as Parameters<typeof query.query>[0]).values();
}
