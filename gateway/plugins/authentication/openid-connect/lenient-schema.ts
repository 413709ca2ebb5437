// Stored rules have schemas that the validators refuse, such as `minLength: -1`, and must go on serving.
import type { JsonObject } from '../../../../src/json.ts';
import { compileAlone, lenientPattern } from '../../../../src/schema/validate.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';
import { compilePattern, type Pattern } from '../../traffic/validation/patterns.ts';

/** Reads a schema as draft 7, past its mistakes. Nothing if it cannot be read even so. */
export function compileLeniently(schema: JsonObject): ((claims: unknown) => void) | undefined {
  try {
    const check = compileAlone(schema, patternOf);
    return (claims) => {
      const reason = check(claims);
      if (reason !== undefined) throw new ValidationFailure(reason);
    };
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
