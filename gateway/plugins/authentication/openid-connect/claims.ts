// What a rule demands of a caller who is who they say.
import { describeError } from '../../../../src/errors.ts';
import { isIpRange } from '../../../../src/ip.ts';
import type { JsonObject } from '../../../../src/json.ts';
import type { PluginSetup, Reply, RequestContext } from '../../api.ts';
import { SchemaSet, type Validator } from '../../traffic/validation/schema-set.ts';
import { validate, validationTask } from '../../traffic/validation/verdict.ts';
import { compileLeniently } from './lenient-schema.ts';
import type { Conf } from './schema.ts';

/** Gives what is wrong, if anything is. */
export type ClaimCheck = (claims: JsonObject, context: RequestContext) => Promise<string | undefined>;

type ClaimValidator = Pick<Validator, 'check' | 'hasPatterns'>;

export const claimsTask = validationTask(
  'claims',
  (schema: JsonObject) => compileValidator(schema, () => {}),
  (claims: JsonObject, { check }) => void check(claims),
);

export function compileClaimSchema(schema: JsonObject | undefined, warn: PluginSetup['warn']): ClaimCheck {
  if (!schema) return async () => undefined;
  const compiled = compileValidator(schema, warn);
  const shared = { source: schema, sourceBytes: JSON.stringify(schema).length, compiled };
  return async (claims, context) => {
    // A claim without a value is not there.
    const input = Object.fromEntries(Object.entries(claims).filter(([, value]) => value !== undefined));
    return (await validate(claimsTask, { input, shared }, compiled.hasPatterns, context)).reason;
  };
}

function compileValidator(schema: JsonObject, warn: PluginSetup['warn']): ClaimValidator {
  try {
    const schemas = new SchemaSet(schema, 'claims', { 'ip-range': isIpRange });
    const validator = schemas.add(schema, []);
    schemas.warnOfIgnored((path, message) => warn(['claim_schema', ...path], message));
    return validator;
  } catch (mistake) {
    const check = compileLeniently(schema);
    if (!check) throw mistake;
    warn(
      ['claim_schema'],
      `is read as draft 7, and may check less than it says, until this is mended: ${describeError(mistake)}`,
    );
    // Only a watchdog can stop ajv.
    return { check, hasPatterns: true };
  }
}

const forbidden = (error: string): Reply => ({ status: 403, body: { error } });

export function refuseScopes({ required_scopes: required = [] }: Conf, scope: unknown): Reply | undefined {
  const granted: unknown[] = typeof scope === 'string' ? scope.split(' ') : Array.isArray(scope) ? scope : [];
  if (required.every((name) => granted.includes(name))) return undefined;
  return forbidden(`required scopes ${required.join(', ')} not present`);
}

export function refuseAudience({ claim_validator, client_id }: Conf, claims: JsonObject): Reply | undefined {
  const wanted = claim_validator?.audience;
  if (!wanted) return undefined;
  const audience = Object.hasOwn(claims, wanted.claim) ? claims[wanted.claim] : undefined;
  if (wanted.required && (audience ?? undefined) === undefined) return forbidden('required audience claim not present');
  if (wanted.match_with_client_id && ![audience].flat().includes(client_id)) return forbidden('mismatched audience');
  return undefined;
}

/** RFC 6750. A `reason` is one of gw's own phrases, which need no escaping. */
export function unauthorized({ realm }: Conf, reason?: string): Reply {
  const details = reason ? `, error="invalid_token", error_description="${reason}"` : '';
  const headers = { 'WWW-Authenticate': `Bearer realm="${realm}"${details}` };
  return { status: 401, headers, fault: { kind: 'plugin', detail: reason } };
}
