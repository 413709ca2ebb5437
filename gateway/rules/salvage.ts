import { type JsonObject, valueAt } from '../../src/json.ts';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import type { Schema } from '../../src/schema/types.ts';
import { validate } from '../../src/schema/validate.ts';

/** Without any of these an object claims nothing. Without another list, it claims more. */
const KEPT_IN_PART = ['uris', 'snis'];
/** Fields for one value, and their twins for several. */
const TWINS = { uri: 'uris', host: 'hosts', sni: 'snis' };

/** The fields of an invalid object that are valid on their own, which is all that linking may rely on. */
export function validFields(kind: KindName, value: JsonObject): JsonObject {
  const fields = Object.entries(asMeant(kind, value)).flatMap(([name, field]) => {
    const schema = valueAt(kinds[kind].schema, ['properties', name]) as Schema | undefined;
    if (!schema) return [];
    // Plugins are salvaged one by one.
    if (name === 'plugins') return [[name, field]];
    const isPartial = KEPT_IN_PART.includes(name) && Array.isArray(field);
    const kept = isPartial
      ? [...new Set(field)].filter((item) => ifValid(schema, [item]) !== undefined)
      : ifValid(schema, field);
    return kept === undefined ? [] : [[name, kept]];
  });
  return Object.fromEntries(fields);
}

/** Mends the slips that would cost an object the requests that it plainly names, to a broader one. */
function asMeant(kind: KindName, value: JsonObject): JsonObject {
  const { properties = {} } = kinds[kind].schema;
  const meant = { ...value };
  for (const [one, many] of Object.entries(TWINS)) {
    const isMixedUp = Array.isArray(value[one]) || typeof value[many] === 'string' || (one in value && many in value);
    if (!isMixedUp || !(many in properties)) continue;
    meant[many] = [...new Set([value[one] ?? [], value[many] ?? []].flat())];
    delete meant[one];
  }
  const { priority } = value;
  if (typeof priority === 'string' || typeof priority === 'number') meant.priority = Math.ceil(Number(priority));
  return meant;
}

function ifValid(schema: Schema, value: unknown): unknown {
  try {
    return validate(schema, value);
  } catch {
    return undefined;
  }
}
