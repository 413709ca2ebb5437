import { GwError } from '../../src/errors.ts';
import { isObject, type JsonObject, type Path, valueAt, withValueAt } from '../../src/json.ts';

export interface Option {
  readonly text: string;
  readonly label: string;
}

/** What the other fields make of one. `alternative`: it or another is required. */
export interface Relevance {
  readonly need: 'required' | 'alternative' | 'optional' | 'unused';
  /** Why it is unused, or what it is an alternative to. */
  readonly note?: string | undefined;
}

/** One row of a form: a part of an object, as text. */
export interface Field {
  readonly label: string;
  readonly help: string;
  /** The problems at these paths, and below them, are shown beside it. */
  readonly paths: readonly Path[];
  readonly isRequired?: boolean;
  /** Shown while it is empty: the default, or an example. */
  readonly placeholder?: string | undefined;
  /** With these it is a choice, and not typed. */
  readonly options?: readonly Option[] | undefined;
  /** Where the secret in `text` starts, if it has one. */
  secretFrom?(text: string): number | undefined;
  /** While it does not show, its text is not written. */
  shows?(value: JsonObject): boolean;
  /** An unused field is left out of the form only while it is empty. */
  relevance?(value: JsonObject): Relevance;
  /** The text of its default. A server that stores defaults has not had them chosen by anyone. */
  readonly fallback?: string | undefined;
  /** It is folded away, unless it is set or needed. */
  readonly isMinor?: boolean;
  /** Makes up a value, such as a random key. */
  generate?(): string;
  read(value: JsonObject): string;
  /** Called only for a text that the user has changed. It throws for one that cannot be read. */
  write(value: JsonObject, text: string): JsonObject;
}

export function covers({ paths }: Field, path: Path): boolean {
  return paths.some((own) => own.every((step, depth) => path[depth] === step));
}

/** What `value` has that none of the fields shows. */
export function pathsOutside(fields: readonly Field[], value: unknown, above: Path = []): Path[] {
  return Object.entries(isObject(value) ? value : {}).flatMap(([name, part]) => {
    const path = [...above, name];
    if (part === undefined || fields.some((field) => covers(field, path))) return [];
    const hasFieldInside = fields.some(({ paths }) => paths.some((own) => path.every((step, at) => own[at] === step)));
    return hasFieldInside && isObject(part) ? pathsOutside(fields, part, path) : [path];
  });
}

export const ID_RULE = 'An id may have only letters, digits, dots, - and _.';

export const mistyped = (message: string): GwError => new GwError('MISTYPED', message);

export const optionsOf = (texts: readonly unknown[]): Option[] =>
  texts.map((text) => ({ text: String(text), label: String(text) }));

export const wordsOf = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);

/** Removing a field also removes the objects that it leaves empty. */
export function withField(value: JsonObject, path: Path, field: unknown): JsonObject {
  if (field === undefined && valueAt(value, path) === undefined) return value;
  const changed = withValueAt(value, path, field) as JsonObject;
  const parent = path.slice(0, -1);
  const holder = valueAt(changed, parent);
  const isEmptied = parent.length > 0 && isObject(holder) && Object.keys(holder).length === 0;
  return isEmptied ? withField(changed, parent, undefined) : changed;
}
