// Query strings and forms.

import { grouped } from '../../../../src/grouping.ts';
import { decodeArgument } from '../../api.ts';
import { Misfit, quoted } from './misfit.ts';

export type Fields<Value = string> = ReadonlyMap<string, readonly Value[]>;

export const MAX_FIELDS = 10_000;

export function splitPair(pair: string): [name: string, value: string] {
  const equals = pair.indexOf('=');
  return equals < 0 ? [pair, ''] : [pair.slice(0, equals), pair.slice(equals + 1)];
}

export function parseFields(bytes: string, encoding: 'utf8' | 'latin1' = 'utf8'): Fields {
  const decode = (part: string): string => Buffer.from(decodeArgument(part), 'latin1').toString(encoding);
  const pairs = bytes.split('&', MAX_FIELDS + 1);
  if (pairs.length > MAX_FIELDS) throw new Misfit(`it has more than ${MAX_FIELDS} fields`);
  return grouped(pairs.filter(Boolean).map((pair) => splitPair(pair).map(decode) as [string, string]));
}

/** The same fields, spelled so that no server splits them at a semicolon, or reads the whole as JSON. */
export function unambiguous(bytes: string): string {
  return bytes.replaceAll(';', '%3B').replaceAll('"', '%22');
}

/** PHP, Rails and Express read `role[]` as `role`, which would then reach them unchecked. */
export function refuseLookalikes(fields: Fields<unknown>, isPlainName: (name: string) => boolean): void {
  for (const name of fields.keys()) {
    const stem = name.split('[', 1)[0] ?? '';
    if (stem !== name && isPlainName(stem) && !isPlainName(name))
      throw new Misfit(`${quoted(name)} could be taken for ${quoted(stem)}`);
  }
}
