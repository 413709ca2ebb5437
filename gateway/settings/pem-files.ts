import { rootCertificates } from 'node:tls';
import { GwError } from '../../src/errors.ts';
import { parseFile } from '../../src/text/file.ts';
import { inConfigFolder } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import type { ServeFlags } from './settings.ts';

const MAX_PEM_BYTES = 4 * 1024 * 1024;

export function readPem(file: string, flags: ServeFlags): string {
  const path = inConfigFolder(flags, file);
  const text = parseFile(path, MAX_PEM_BYTES, (content) => content);
  if (text.includes('-----BEGIN ')) return text;
  throw new GwError('BAD_CONFIG', `${path} is not a PEM file.`, {
    fix: 'Convert it, as with `openssl x509 -inform der`.',
  });
}

/** The authorities for upstreams, etcd, Redis and Vault. Nothing means Node's own. */
export function trustedCertificates(flags: ServeFlags, config: Config): string[] | undefined {
  return authorityFiles(config)?.flatMap((file) => (file === 'system' ? rootCertificates : readPem(file, flags)));
}

/** As they are written, so `system` may be among them. */
export function authorityFiles({ apisix }: Config): string[] | undefined {
  return apisix?.ssl?.ssl_trusted_certificate?.split(',').map((file) => file.trim());
}
