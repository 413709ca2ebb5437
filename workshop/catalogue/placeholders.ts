import { mapStrings } from '../../src/json.ts';

export const STACK_PLACEHOLDERS = ['proxy', 'admin', 'metrics', 'secret'] as const;
export type StackValues = Readonly<Record<(typeof STACK_PLACEHOLDERS)[number], string>>;

/** In a check: a word that is new for each run. */
export const MARK = 'mark';

/** Not `${{NAME}}`, which is a variable of config.yaml. */
const PLACEHOLDER = /(?<!\$)\{\{(\w+)\}\}/g;

export function namesIn(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].map(([, name]) => name as string);
}

/** Those that `values` lacks stay as they are. */
export function filledIn<T>(value: T, values: Readonly<Record<string, string>>): T {
  return mapStrings(value, (text) =>
    text.replace(PLACEHOLDER, (whole, name: string) => (Object.hasOwn(values, name) ? String(values[name]) : whole)),
  ) as T;
}
