import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { formatPath, type Path } from '../../src/json.ts';
import { isSecretReference } from '../../src/resources/secrets.ts';
import { invalid } from '../../src/schema/problems.ts';

/** PEM text, or references to it. */
export interface KeyPair {
  readonly cert: string;
  readonly key: string;
}

/** Throws InvalidValue for a certificate that cannot be read. A reference that has no value yet is passed over. */
export function checkCertificate(pem: string, path: Path): X509Certificate | undefined {
  if (isSecretReference(pem)) return undefined;
  const blocks = pem.split(/(?=-----BEGIN CERTIFICATE-----)/).filter((text) => text.startsWith('-----BEGIN CERT'));
  const [leaf] = [pem, ...blocks.slice(1)].map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      const fault = index === 0 ? 'is not a PEM certificate' : `has a damaged certificate at place ${index + 1}`;
      throw invalid(path, `${fault}; give the whole file, with its line breaks`);
    }
  });
  return leaf;
}

export function checkKeyPair({ cert, key }: KeyPair, certPath: Path, keyPath: Path): void {
  const certificate = checkCertificate(cert, certPath);
  if (isSecretReference(key)) return;
  let privateKey: KeyObject;
  try {
    privateKey = createPrivateKey({ key, passphrase: '' });
  } catch {
    throw invalid(keyPath, 'is not a PEM private key without a passphrase');
  }
  if (certificate && !certificate.checkPrivateKey(privateKey)) {
    throw invalid(keyPath, `does not belong to the certificate in \`${formatPath(certPath)}\``);
  }
}
