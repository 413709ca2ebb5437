import { withPlainDefaults } from './defaults.ts';
import { InvalidValue } from './problems.ts';
import type { Problem, Schema } from './types.ts';
import { validate } from './validate.ts';

/**
 * What is wrong with `value`, by a schema that a server gave. APISIX fills in defaults before it checks, and its
 * schemas rely on that: without `policy`, their `if: { policy: redis }` holds.
 */
export function problemsByServedSchema(schema: Schema, value: unknown): readonly Problem[] {
  return problemsIn(schema, value).length === 0 ? [] : problemsIn(schema, withPlainDefaults(schema, value));
}

function problemsIn(schema: Schema, value: unknown): readonly Problem[] {
  try {
    validate(schema, value);
    return [];
  } catch (error) {
    // Another server's schema may have what only its own validator reads.
    return error instanceof InvalidValue ? error.problems : [];
  }
}
