import { hash } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Path } from '../../src/json.ts';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import { resolveReferences, type SecretLookup } from '../secrets/references.ts';
import { checkKeyPair, type KeyPair } from '../tls/certificates.ts';
import type { UpstreamTls } from './channel.ts';

export interface TlsEnvironment {
  /** Finds an `ssl` of type `client` by its id. */
  clientCertificate(id: string): KeyPair | undefined;
  readonly secret: SecretLookup;
  /** Absent for Node's own. */
  readonly trustedCertificates: readonly string[] | undefined;
}

/** Gives the current settings, and a key that differs when they do. Throws if the client certificate is not to be had. */
export type TlsSource = () => UpstreamTls & { readonly poolKey: string };

export function compileTls(
  tls: NonNullable<Upstream['tls']>,
  environment: TlsEnvironment,
  warn: (path: Path, message: string) => void,
): TlsSource {
  const { value, unresolved } = resolveReferences(tls, environment.secret);
  for (const { path, cause } of unresolved) warn(path, `cannot be resolved, so requests get 502: ${cause}`);
  const { client_cert: cert, client_key: key, client_cert_id: id, verify = false } = value;
  const inline = cert && key ? { cert, key } : undefined;
  if (inline) checkKeyPair(inline, ['client_cert'], ['client_key']);

  let cached: { pair: KeyPair | undefined; settings: ReturnType<TlsSource> } | undefined;
  return () => {
    if (unresolved[0]) throw new Error(unresolved[0].cause);
    const pair = id === undefined ? inline : environment.clientCertificate(String(id));
    if (id !== undefined && !pair) throw new Error(`there is no usable ssl ${id} of type client`);
    if (!cached || cached.pair !== pair) {
      const context = createSecureContext({ ...pair, ca: environment.trustedCertificates?.slice() });
      cached = { pair, settings: { context, verify, poolKey: `tls ${verify} ${hash('sha256', pair?.cert ?? '')}` } };
    }
    return cached.settings;
  };
}
