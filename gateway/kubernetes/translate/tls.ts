import { isObject, type JsonObject, type Path, valueAt } from '../../../src/json.ts';
import { keyOf } from '../../../src/resources/keys.ts';
import { host } from '../../../src/resources/schemas/common.ts';
import { searches } from '../object-index.ts';
import { type KubeObject, keyOfObject } from '../objects.ts';
import { SPECS } from '../schemas/specs.ts';
import type { Draft } from './draft.ts';
import { fitting } from './match.ts';
import type { Scope } from './scope.ts';
import { readKeyPair, readPem, type SecretReference } from './secrets.ts';

interface Certificate {
  readonly words: readonly string[];
  readonly at: Path;
  readonly hosts: readonly string[];
  /** Nothing if the field cannot be read. */
  readonly secret: SecretReference | undefined;
  readonly secretAt: Path;
  /** Present if clients may be meant to show certificates. Its value is absent if it cannot be read. */
  readonly client?: { readonly value: JsonObject | undefined };
}

export function translateTls(scope: Scope, object: KubeObject): void {
  const spec = scope.readSpec(SPECS.ApisixTls, object);
  const { hosts, secret, ingressClassName: _, ...others } = isObject(object.spec) ? object.spec : {};
  const secretAt = ['spec', 'secret'];
  const readClient = (): JsonObject | undefined => {
    if (!spec?.client) return undefined;
    const { caSecret, depth, skip_mtls_uri_regex: skipped } = spec.client;
    const ca = readPem(scope, caSecret, ['spec', 'client', 'caSecret'], ['ca.crt', 'cert', 'tls.crt']);
    return { ca, depth, skip_mtls_uri_regex: skipped?.length ? skipped : undefined };
  };
  emitCertificate(scope, {
    words: [],
    at: ['spec'],
    hosts: fitting(hosts, host),
    secret: valueAt(secret, ['name']) && !scope.hasErrorIn(secretAt) ? (secret as SecretReference) : undefined,
    secretAt,
    // An unknown field may be a misspelt `client`.
    client: Object.keys(others).length > 0 ? { value: scope.attempt(['spec', 'client'], readClient) } : undefined,
  });
}

/** Without a usable key pair, the gateway keeps the one that it has: a bad renewal should not end TLS. */
export function emitCertificate(scope: Scope, { words, at, hosts, secret, secretAt, client }: Certificate): void {
  const ref = scope.refFor('ssl', words);
  const pair = secret && scope.attempt(secretAt, () => readKeyPair(scope, secret, secretAt));
  const snis = client ? hosts : hosts.filter((name) => !isTakenByStricter(scope, name, at));
  if (hosts.length > 0 && snis.length === 0) return;
  const draft = (clientField: JsonObject | undefined): Draft | undefined => {
    if (!pair || hosts.length === 0) return undefined;
    const ssl = scope.draft(ref, at, { snis });
    for (const [field, pem] of Object.entries(pair)) ssl.set(field, pem, secretAt);
    ssl.set('client', clientField, [...at, 'client']);
    return ssl;
  };
  // The server's own certificate has signed no client's, so as the authority it admits nobody.
  const closed = client && draft({ ca: /^.*?-----END CERTIFICATE-----/s.exec(pair?.cert ?? '')?.[0] });
  if (!scope.emit(client && !client.value ? undefined : draft(client?.value), closed)) scope.holds.push(keyOf(ref));
}

/** Of two certificates for a name a gateway uses the newer, so a renewal could end the asking for clients' certificates. */
function isTakenByStricter(scope: Scope, name: string, at: Path): boolean {
  const [stricter] = scope.search(searches.clientChecksOf(name));
  if (stricter)
    scope.warn(at, `is not used for ${name}, since ${keyOfObject(stricter)} asks its clients for certificates`);
  const [broader] = stricter ? [] : wildcardsOver(name).flatMap((each) => scope.search(searches.clientChecksOf(each)));
  if (broader)
    scope.warn(at, `lets clients into ${name} without the certificate that ${keyOfObject(broader)} asks for`);
  return stricter !== undefined;
}

function wildcardsOver(name: string): string[] {
  return [...name.matchAll(/\./g)].map(({ index }) => `*${name.slice(index)}`);
}
