import { dirname, resolve } from 'node:path';
import { GwError } from '../../src/errors.ts';
import { APISIX_DEFAULT_KEYRING, type Keyring } from '../store/etcd/field-cipher.ts';
import type { Config } from './config-schema.ts';
import { readPem } from './pem-files.ts';
import type { ServeFlags, Settings } from './settings.ts';

export function storeSettings(
  flags: ServeFlags,
  config: Config,
  ca: readonly string[] | undefined,
  notices: string[],
): Settings['store'] {
  const { deployment = {}, apisix = {} } = config;
  if (flags.rules !== undefined) return { type: 'file', path: resolve(flags.rules) };
  const role = deployment[`role_${deployment.role ?? 'traditional'}`];
  const provider = flags.etcd ? 'etcd' : (role?.config_provider ?? apisix.config_center);
  if (provider === 'yaml' || provider === 'json')
    return { type: 'file', path: resolve(dirname(flags.config ?? ''), `apisix.${provider}`) };

  const { host, prefix = '/apisix', user, password = '', tls = {} } = deployment.etcd ?? config.etcd ?? {};
  const urls = (flags.etcd ?? [host ?? []].flat()).map(parseEtcdUrl);
  if (urls.length === 0) {
    if (provider === 'etcd') notices.push('no etcd host is configured, so the rules are kept in the embedded store');
    return { type: 'embedded' };
  }
  if (tls.verify === false)
    notices.push("etcd's tls.verify: false is ignored; name its CA in apisix.ssl.ssl_trusted_certificate");
  const login = urls.find((url) => url.username !== '');
  const [cert, key] = [tls.cert, tls.key].map((file) => file && readPem(file, flags));
  return {
    type: 'etcd',
    keyring: keyringOf(config),
    etcd: {
      hosts: urls.map(({ protocol, hostname, port }) => `${protocol}//${hostname}:${port || 2379}`),
      prefix: prefix.replace(/\/+$/, ''),
      auth: login
        ? { username: decodeURIComponent(login.username), password: decodeURIComponent(login.password) }
        : user
          ? { username: user, password }
          : undefined,
      tls: { ca: ca?.join('\n'), cert, key, serverName: tls.sni },
    },
  };
}

function parseEtcdUrl(text: string): URL {
  const withScheme = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/.test(withScheme) && URL.canParse(withScheme) && !/%(?![0-9a-f]{2})/i.test(text))
    return new URL(withScheme);
  // The text is not repeated, as it may hold a password.
  throw new GwError('BAD_CONFIG', 'An etcd address is not a URL.', { fix: 'Give one such as http://127.0.0.1:2379.' });
}

function keyringOf({ apisix: { data_encryption: encryption = {}, ssl = {} } = {} }: Config): Keyring {
  const keys = [encryption.keyring ?? [], ssl.key_encrypt_salt ?? []].flat();
  const isOn = encryption.enable_encrypt_fields ?? encryption.enable ?? true;
  return keys.length > 0 ? { keys, encrypts: isOn && encryption.keyring !== undefined } : APISIX_DEFAULT_KEYRING;
}
