import type { JsonObject } from '../../src/json.ts';
import type { Ssl } from '../../src/resources/schemas/ssl.ts';
import { inField, invalid } from '../../src/schema/problems.ts';
import { compileRegex } from '../routing/regex.ts';
import { resolveReferences } from '../secrets/references.ts';
import { checkCertificate, checkKeyPair, type KeyPair } from '../tls/certificates.ts';
import type { ServerCertificate } from '../tls/server-certificates.ts';
import { normaliseHosts } from './compile-match.ts';
import type { CompileScope } from './compile-scope.ts';

export interface CompiledSsl {
  readonly forUpstreams?: KeyPair;
  readonly forClients?: ServerCertificate;
}

export function compileSsl(written: Ssl, scope: CompileScope): CompiledSsl {
  const { value: ssl, unresolved } = resolveReferences(written, scope.environment.secret);
  for (const { path, cause } of unresolved)
    scope.warn(path, `cannot be resolved, so the certificate is not used: ${cause}`);
  const { cert, key, certs = [], keys = [], client, ssl_protocols } = ssl;
  if (certs.length !== keys.length) throw invalid(['keys'], 'must have one key for each of `certs`');
  const extraPairs = certs.map((extra, index) => ({ cert: extra, key: keys[index] as string }));
  checkKeyPair({ cert, key }, ['cert'], ['key']);
  for (const [index, pair] of extraPairs.entries()) checkKeyPair(pair, ['certs', index], ['keys', index]);
  if (client) checkCertificate(client.ca, ['client', 'ca']);
  const exemptPaths = (client?.skip_mtls_uri_regex ?? []).map((pattern, index) =>
    inField(['client', 'skip_mtls_uri_regex', index], () => compileRegex(pattern)),
  );

  if (ssl.status === 0) return {};
  if (ssl.type === 'client') return unresolved.length > 0 ? {} : { forUpstreams: { cert, key } };
  if (unresolved.length > 0) return { forClients: unusableCertificate(written) };
  return {
    forClients: {
      names: namesOf(ssl),
      pairs: [{ cert, key }, ...extraPairs],
      protocols: ssl_protocols?.length ? ssl_protocols : undefined,
      client: client && { ca: client.ca, depth: client.depth ?? 1, exemptPaths },
    },
  };
}

/** Holds the names of an ssl that cannot be used. If it asked for client certificates, none satisfies it. */
export function unusableCertificate(ssl: JsonObject): ServerCertificate {
  const client = ssl.client === undefined ? undefined : { ca: '', depth: 0, exemptPaths: [] };
  return { names: ssl.status === 0 ? [] : namesOf(ssl), pairs: [], protocols: undefined, client };
}

export function namesOf({ sni, snis }: JsonObject): string[] {
  return normaliseHosts([sni ?? [], snis ?? []].flat().map(String));
}
