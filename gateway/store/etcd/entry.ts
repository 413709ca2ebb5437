import { isObject } from '../../../src/json.ts';
import { parseJson } from '../../../src/text/json.ts';
import type { Entry } from '../store.ts';
import { asWrittenKey, restoreAsWritten } from './as-written.ts';
import type { FieldCipher } from './field-cipher.ts';
import { ruleAt } from './missed-revisions.ts';
import type { EtcdRecord } from './session.ts';

/** Nothing for a record that is no readable rule. `others` has its key under `gw/as_written`, if there is one. */
export function entryOf(
  record: EtcdRecord | undefined,
  others: ReadonlyMap<string, EtcdRecord>,
  cipher: FieldCipher,
): Entry | undefined {
  const ref = record && ruleAt(record.key);
  if (!ref || record.text === undefined) return undefined;
  const { key, text, createdIndex, modifiedIndex, lease } = record;
  try {
    const value = parseJson(text);
    if (!isObject(value)) return undefined;
    const written = restoreAsWritten(value, text, others.get(asWrittenKey(key))?.text);
    return { key, value: cipher.decrypt(ref, written), createdIndex, modifiedIndex, lease };
  } catch {
    return undefined;
  }
}
