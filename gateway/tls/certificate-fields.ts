import { X509Certificate } from 'node:crypto';
import { toBytes } from '../http/bytes.ts';
import type { CertificateFields } from '../http/exchange.ts';

const hex = (byte: string): string => byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0');

/** Parses the certificate when it is first asked, and once for all requests of its connection. */
export function lazyFields(der: Buffer): () => CertificateFields {
  let fields: CertificateFields | undefined;
  return () => {
    fields ??= fieldsOf(new X509Certificate(der));
    return fields;
  };
}

function fieldsOf(certificate: X509Certificate): CertificateFields {
  const { subject, issuer, validFrom, validTo } = certificate;
  return {
    pem: certificate.toString(),
    subject: rfc2253Name(subject),
    issuer: rfc2253Name(issuer),
    legacySubject: legacyName(subject),
    legacyIssuer: legacyName(issuer),
    validFrom,
    validTo,
  };
}

/** Node gives a line for each part, escaped as RFC 2253 says, and nothing for an empty name. */
function partsOf(name: string | undefined): string[][] {
  return name
    ? toBytes(name)
        .split('\n')
        .map((part) => part.split(' + '))
    : [];
}

function rfc2253Name(name: string | undefined): string {
  const parts = partsOf(name).map((attributes) => attributes.reverse().join('+'));
  return parts
    .reverse()
    .join(',')
    .replace(/[\x80-\xff]/g, (byte) => `\\${hex(byte)}`);
}

/** OpenSSL's older form, as in `/O=Acme/CN=ada`. */
function legacyName(name: string | undefined): string {
  const respell = (attribute: string): string =>
    attribute
      .replace(/\\([\dA-F]{2}|.)/g, (_, escaped: string) => (escaped.length === 2 ? `\\x${escaped}` : escaped))
      .replace(/[+/]/g, '\\$&')
      .replace(/[\x80-\xff]/g, (byte) => `\\x${hex(byte)}`);
  return partsOf(name)
    .map((attributes) => `/${attributes.map(respell).join('+')}`)
    .join('');
}
