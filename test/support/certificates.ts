import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFile, tempFolder } from './folders.ts';

/** A certificate for `name`, which can also stand as an authority. Without an `issuer` it signs itself. */
export function certificate(name, issuer = undefined, days = 2) {
  const [certFile, keyFile] = ['cert.pem', 'key.pem'].map((file) => join(tempFolder(), file));
  const subject = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=DNS:${name}`];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', keyFile];
  const signer = issuer ? ['-CA', tempFile('ca.pem', issuer.cert), '-CAkey', tempFile('ca.key', issuer.key)] : [];
  execFileSync('openssl', ['req', '-x509', '-days', String(days), ...subject, ...key, ...signer, '-out', certFile], {
    stdio: 'ignore',
  });
  return { cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
}
