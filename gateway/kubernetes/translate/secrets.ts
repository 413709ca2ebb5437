import type { Path } from '../../../src/json.ts';
import { invalid } from '../../../src/schema/problems.ts';
import { objectKey } from '../objects.ts';
import type { Supporting } from '../schemas/built-in.ts';
import type { Scope } from './scope.ts';

export interface SecretReference {
  readonly name: string;
  readonly namespace?: string;
}

/** A Secret's entries, as text. `at` is the field that names it. */
export function readSecret(scope: Scope, reference: SecretReference, at: Path): Map<string, string> {
  const secret = scope.find<Supporting['Secret']>('Secret', reference.name, reference.namespace);
  if (!secret) throw invalid(at, `names ${describe(scope, reference)}, which is missing; add it`);
  const decoded = Object.entries(secret.data ?? {}).map(
    ([key, value]) => [key, Buffer.from(value, 'base64').toString()] as const,
  );
  const entries = new Map([...decoded, ...Object.entries(secret.stringData ?? {})]);
  for (const value of entries.values()) scope.secretValues.add(value);
  return entries;
}

/** The first of these entries that the Secret has. */
export function readPem(scope: Scope, reference: SecretReference, at: Path, keys: readonly string[]): string {
  const entries = readSecret(scope, reference, at);
  const key = keys.find((name) => entries.get(name));
  const pem = key && entries.get(key);
  if (pem?.includes('-----BEGIN ')) return pem;
  const lack = key ? `whose ${key} is not PEM text` : `which has no ${keys.join(' or ')}`;
  throw invalid(at, `names ${describe(scope, reference)}, ${lack}`);
}

export function readKeyPair(scope: Scope, reference: SecretReference, at: Path): { cert: string; key: string } {
  return {
    cert: readPem(scope, reference, at, ['tls.crt', 'cert']),
    key: readPem(scope, reference, at, ['tls.key', 'key']),
  };
}

function describe(scope: Scope, { name, namespace = scope.subject.namespace }: SecretReference): string {
  return objectKey('Secret', namespace, name);
}
