import { compileRegex, inField, toBytes } from '../../api.ts';

/** Gives the value of the header that allows this origin, or nothing. */
export type OriginRule = (origin: string | undefined) => string | undefined;

const ORIGIN = '(null|\\w[\\w+.-]*://[^,\\s]+)';

export const originsSchema = {
  type: 'string',
  pattern: `^(\\*\\*?|${ORIGIN}(, *${ORIGIN})*)$`,
  expected: '*, **, or origins such as https://a.example,https://b.example:8443',
} as const;

export function listRule(list: string): OriginRule {
  if (list === '*') return () => '*';
  if (list === '**') return (origin) => origin ?? '*';
  // A browser never sends a final slash.
  const listed = new Set(list.split(',').map((origin) => toBytes(origin.trim().replace(/\/$/, ''))));
  return (origin) => (origin !== undefined && listed.has(origin) ? origin : undefined);
}

export function patternRule(patterns: readonly string[], field: string): OriginRule {
  const regexes = patterns.map((pattern, index) => inField([field, index], () => compileRegex(pattern)));
  return (origin) => (origin !== undefined && regexes.some((regex) => regex.exec(origin)) ? origin : undefined);
}
