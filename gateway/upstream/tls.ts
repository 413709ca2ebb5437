import { hash } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Upstream } from '../../src/resources/schemas/upstream.ts';
import { checkKeyPair, type KeyPair } from '../certificates.ts';
import { resolveSecret } from '../secret-references.ts';
import type { UpstreamTls } from './connection.ts';

/** Finds an `ssl` of type `client` by its id. */
export type ClientCertificates = (id: string) => KeyPair | undefined;

/** Gives the current settings, and a key that differs when they do. Throws if the client certificate is not to be had. */
export type TlsSource = () => UpstreamTls & { readonly poolKey: string };

export function compileTls(tls: NonNullable<Upstream['tls']>, certificates: ClientCertificates): TlsSource {
  const { client_cert: cert, client_key: key, client_cert_id: id, verify = false } = tls;
  const inline = cert && key ? { cert, key } : undefined;
  if (inline) checkKeyPair(inline, ['client_cert'], ['client_key']);

  let cached: { pair: KeyPair | undefined; settings: ReturnType<TlsSource> } | undefined;
  return () => {
    const pair = id === undefined ? inline : certificates(String(id));
    if (id !== undefined && !pair) throw new Error(`there is no ssl ${id} of type client`);
    if (!cached || cached.pair !== pair) {
      const resolved = pair && { cert: resolveSecret(pair.cert), key: resolveSecret(pair.key) };
      const poolKey = `tls ${verify} ${hash('sha256', resolved?.cert ?? '')}`;
      cached = { pair, settings: { context: createSecureContext(resolved), verify, poolKey } };
    }
    return cached.settings;
  };
}
