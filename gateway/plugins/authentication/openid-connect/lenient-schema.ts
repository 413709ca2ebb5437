// Stored rules have schemas that the validators refuse, such as `minLength: -1`, and must go on serving.
import type { JsonObject } from '../../../../src/json.ts';
import { compileAlone, lenientPattern } from '../../../../src/schema/validate.ts';
import { withinTime } from '../../api.ts';
import { compilePattern, type Pattern } from '../../traffic/validation/patterns.ts';
import { TIME_LIMIT_MS } from '../../traffic/validation/schema-set.ts';

/** Reads a schema as draft 7, past its mistakes. Nothing if it cannot be read even so. */
export function compileLeniently(schema: JsonObject): ((claims: JsonObject) => string | undefined) | undefined {
  try {
    const check = compileAlone(schema, patternOf);
    return (claims) => withinTime(TIME_LIMIT_MS, 'the validation', () => check(claims));
  } catch {
    return undefined;
  }
}

function patternOf(source: string, flags: string): Pattern {
  try {
    return compilePattern(source);
  } catch {
    return lenientPattern(source, flags);
  }
}
