// For an Admin API that speaks TLS: whom to trust, and the certificate to show.
import { createSecureContext, type SecureContext } from 'node:tls';
import { describeError, GwError } from '../errors.ts';
import { parseFile } from '../text/file.ts';
import type { TlsFiles } from './target.ts';

const MAX_PEM_BYTES = 4 * 1024 * 1024;

export function secureContextOf({ caFile, certFile, keyFile = certFile }: TlsFiles): SecureContext {
  const [ca, cert, key] = [caFile, certFile, keyFile].map(
    (file) => file && parseFile(file, MAX_PEM_BYTES, (text) => text),
  );
  try {
    return createSecureContext({ ca, cert, key });
  } catch (cause) {
    throw new GwError('BAD_FILE', `Cannot use the client certificate: ${describeError(cause)}.`, {
      fix: 'GW_ADMIN_CERT and GW_ADMIN_CERT_KEY must name a certificate and its key, in PEM.',
      cause,
    });
  }
}
