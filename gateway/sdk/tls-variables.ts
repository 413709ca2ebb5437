// The variables of a client's TLS connection, which requests and stream sessions share.
import type { CertificateFields, Peer } from '../http/exchange.ts';

type TlsVariable = (context: { readonly peer: Peer }) => string | undefined;

const DAY_MS = 86_400_000;

const ofCertificate =
  (read: (fields: CertificateFields) => string): TlsVariable =>
  ({ peer: { tls } }) =>
    tls?.client && read(tls.client.fields());

export const TLS_VARIABLES = {
  ssl_server_name: ({ peer }) => peer.tls?.serverName,
  ssl_protocol: ({ peer }) => peer.tls?.protocol,
  ssl_cipher: ({ peer }) => peer.tls?.cipher,
  ssl_alpn_protocol: ({ peer }) => peer.tls?.alpnProtocol,
  ssl_session_reused: ({ peer: { tls } }) => tls && (tls.isResumed ? 'r' : '.'),
  ssl_client_verify: ({ peer: { tls } }) => tls && (tls.client ? 'SUCCESS' : 'NONE'),
  ssl_client_serial: ({ peer }) => peer.tls?.client?.serial,
  ssl_client_fingerprint: ({ peer }) => peer.tls?.client?.fingerprint,
  ssl_client_s_dn: ofCertificate(({ subject }) => subject),
  ssl_client_i_dn: ofCertificate(({ issuer }) => issuer),
  ssl_client_s_dn_legacy: ofCertificate(({ legacySubject }) => legacySubject),
  ssl_client_i_dn_legacy: ofCertificate(({ legacyIssuer }) => legacyIssuer),
  ssl_client_raw_cert: ofCertificate(({ pem }) => pem),
  ssl_client_cert: ofCertificate(({ pem }) => pem.trimEnd().replaceAll('\n', '\n\t')),
  ssl_client_escaped_cert: ofCertificate(({ pem }) => encodeURIComponent(pem)),
  ssl_client_v_start: ofCertificate(({ validFrom }) => validFrom),
  ssl_client_v_end: ofCertificate(({ validTo }) => validTo),
  ssl_client_v_remain: ofCertificate(({ validTo }) =>
    String(Math.max(0, Math.floor((Date.parse(validTo) - Date.now()) / DAY_MS))),
  ),
} satisfies Record<string, TlsVariable>;
