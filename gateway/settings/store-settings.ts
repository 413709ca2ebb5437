import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { GwError } from '../../src/errors.ts';
import { tryParseJson } from '../../src/json.ts';
import { APISIX_DEFAULT_KEYRING, type Keyring } from '../store/etcd/field-cipher.ts';
import { inConfigFolder, profileSuffix } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import { readPem } from './pem-files.ts';
import type { ServeFlags, Settings } from './settings.ts';

const ETCD_PORT = 2379;

export function storeSettings(
  flags: ServeFlags,
  config: Config,
  ca: readonly string[] | undefined,
  notices: string[],
  environment: NodeJS.ProcessEnv,
): Settings['store'] {
  const { deployment = {}, apisix = {} } = config;
  const file = (path: string): Settings['store'] => ({
    type: 'file',
    path,
    ...(flags.strictRules && { isStrict: true }),
  });
  if (flags.rules !== undefined) return file(resolve(flags.rules));
  const role = deployment[`role_${deployment.role ?? 'traditional'}`];
  const provider = flags.etcd ? 'etcd' : (role?.config_provider ?? apisix.config_center);
  if (provider === 'yaml' || provider === 'json') {
    const path = inConfigFolder(flags, `apisix${profileSuffix(environment)}.${provider}`);
    if (provider === 'json' || !awaitsPushes(flags, config)) return file(path);
    if (!existsSync(path)) return { type: 'api' };
    // APISIX would ignore the file, but gw has always followed it.
    notices.push(`the rules come from ${path}; remove that file to push them to /apisix/admin/configs instead`);
    return file(path);
  }
  if (flags.strictRules) notices.push('--strict-rules is ignored, as the rules do not come from a file');

  const { host, prefix = '/apisix', user, password = '', tls = {} } = deployment.etcd ?? config.etcd ?? {};
  const members = (flags.etcd ?? hostsIn(environment, flags) ?? [host ?? []].flat()).map(parseMember);
  if (members.length === 0) {
    if (provider === 'etcd') notices.push('no etcd host is configured, so the rules are kept in the embedded store');
    return { type: 'embedded' };
  }
  if (tls.verify === false)
    notices.push("etcd's tls.verify: false is ignored; name its CA in apisix.ssl.ssl_trusted_certificate");
  const login = members.find(({ username }) => username !== '');
  const [cert, key] = [tls.cert, tls.key].map((file) => file && readPem(file, flags));
  return {
    type: 'etcd',
    keyring: keyringOf(config),
    etcd: {
      hosts: members.map(({ origin }) => origin),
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

/** As in APISIX, the variable beats config.yaml. Without that file, gw is not standing in for an APISIX. */
function hostsIn(
  { APISIX_DEPLOYMENT_ETCD_HOST: text }: NodeJS.ProcessEnv,
  { config }: ServeFlags,
): string[] | undefined {
  if (!text || config === undefined) return undefined;
  const hosts = tryParseJson(text);
  if (Array.isArray(hosts) && hosts.length > 0 && hosts.every((host) => typeof host === 'string')) return hosts;
  throw new GwError('BAD_CONFIG', 'APISIX_DEPLOYMENT_ETCD_HOST is not a JSON list of addresses.', {
    fix: 'Give one such as ["http://127.0.0.1:2379"].',
  });
}

/** With the provider `yaml`, this is APISIX's API-driven standalone mode. */
function awaitsPushes({ adminPort }: ServeFlags, { deployment = {}, apisix = {} }: Config): boolean {
  const { role = 'traditional', role_traditional: own } = deployment;
  const hasAdminApi = adminPort !== 'off' && apisix.enable_admin !== false;
  return role === 'traditional' && own?.config_provider !== undefined && hasAdminApi;
}

function parseMember(text: string): Pick<URL, 'origin' | 'username' | 'password'> {
  const url = text.includes('://') ? text : `http://${text}`;
  // The text is not repeated, as it may hold a password.
  if (!/^https?:/.test(url) || !URL.canParse(url) || /%(?![0-9a-f]{2})/i.test(text))
    throw new GwError('BAD_CONFIG', 'An etcd address is not a URL.', {
      fix: 'Give one such as http://127.0.0.1:2379.',
    });
  const { protocol, hostname, port, username, password } = new URL(url);
  // A URL forgets a port of 80 or 443 that is its own scheme's, and so is asked under the other too.
  const written = port || new URL(url.replace(protocol, protocol === 'http:' ? 'https:' : 'http:')).port;
  return { origin: `${protocol}//${hostname}:${written || ETCD_PORT}`, username, password };
}

function keyringOf({ apisix: { data_encryption: encryption = {}, ssl = {} } = {} }: Config): Keyring {
  const keys = [encryption.keyring ?? [], ssl.key_encrypt_salt ?? []].flat();
  const isOn = encryption.enable_encrypt_fields ?? encryption.enable ?? true;
  return keys.length > 0 ? { keys, encrypts: isOn && encryption.keyring !== undefined } : APISIX_DEFAULT_KEYRING;
}
