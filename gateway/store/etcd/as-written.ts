// A rule's key holds the form that APISIX accepts. Where that is not what was written, a second key holds the
// difference, so that gw reads back what it was given. APISIX ignores that key.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, type Path, tryParseJson, valueAt, withValueAt } from '../../../src/json.ts';

const FOLDER = 'gw/as_written/';
const FORMAT_VERSION = 1;
/** Longer keys do not fit the snapshot, and no valid id makes one. */
const MAX_KEY_LENGTH = 620;

/** Without a value, the field was not written. */
interface Field {
  readonly path: Path;
  readonly value?: unknown;
}

/** It has no slashes of its own, since deleting a key deletes what is under it. */
export const asWrittenKey = (ruleKey: string): string => FOLDER + ruleKey.replaceAll('/', ':');

export const isAsWrittenKey = (key: string): boolean => key.startsWith(FOLDER) && key.length <= MAX_KEY_LENGTH;

/** Nothing if the two are the same. `storedText` is `stored` as etcd gets it. */
export function describeAsWritten(written: JsonObject, stored: JsonObject, storedText: string): string | undefined {
  const fields = differences(written, stored, []);
  return fields.length === 0 ? undefined : JSON.stringify({ format: FORMAT_VERSION, of: digest(storedText), fields });
}

/** A description of any other text does not count: someone else has written the rule since. */
export function restoreAsWritten(stored: JsonObject, storedText: string, description: string | undefined): JsonObject {
  if (description === undefined) return stored;
  const { format, of, fields } = Object(tryParseJson(description));
  if (format !== FORMAT_VERSION || of !== digest(storedText) || !Array.isArray(fields)) return stored;
  return fields
    .filter((field): field is Field => Array.isArray(field?.path) && field.path.length > 0)
    .reduce((value, field) => withValueAt(value, field.path, field.value) as JsonObject, stored);
}

function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

function differences(written: unknown, stored: unknown, path: Path): Field[] {
  if (isDeepStrictEqual(written, stored)) return [];
  let keys: (string | number)[] | undefined;
  if (isObject(written) && isObject(stored)) keys = Object.keys({ ...written, ...stored });
  if (Array.isArray(written) && Array.isArray(stored) && written.length === stored.length) keys = [...written.keys()];
  if (!keys) return [{ path, value: written }];
  return keys.flatMap((key) => differences(valueAt(written, [key]), valueAt(stored, [key]), [...path, key]));
}
