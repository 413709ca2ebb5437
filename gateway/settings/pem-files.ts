import { dirname, resolve } from 'node:path';
import { rootCertificates } from 'node:tls';
import { GwError } from '../../src/errors.ts';
import { parseFile } from '../../src/text/file.ts';
import type { Config } from './config-schema.ts';
import type { ServeFlags } from './settings.ts';

const MAX_PEM_BYTES = 4 * 1024 * 1024;

/** A relative path starts at config.yaml's folder. */
export function readPem(file: string, { config = '' }: ServeFlags): string {
  const path = resolve(dirname(config), file);
  const text = parseFile(path, MAX_PEM_BYTES, (content) => content);
  if (text.includes('-----BEGIN ')) return text;
  throw new GwError('BAD_CONFIG', `${path} is not a PEM file.`, {
    fix: 'Convert it, as with `openssl x509 -inform der`.',
  });
}

/** The authorities for upstreams, etcd, Redis and Vault. Nothing means Node's own. */
export function trustedCertificates(flags: ServeFlags, { apisix }: Config): string[] | undefined {
  const files = apisix?.ssl?.ssl_trusted_certificate?.split(',').map((file) => file.trim());
  return files?.flatMap((file) => (file === 'system' ? rootCertificates : readPem(file, flags)));
}
