import { describeError, GwError } from '../../src/errors.ts';
import type { AdminKey } from '../admin/access.ts';
import { checkCertificate, checkKeyPair } from '../tls/certificates.ts';
import type { ServerCertificate } from '../tls/server-certificates.ts';
import { type Config, formerAdminFields, isFormerLayout } from './config-schema.ts';
import { withoutBrackets } from './listen-settings.ts';
import { readPem } from './pem-files.ts';
import type { ServeFlags, Settings } from './settings.ts';

const DEFAULT_PORT = 9180;
const LOOPBACK = ['127.0.0.0/8', '::1'];

export function adminSettings(
  flags: ServeFlags,
  config: Config,
  isReadOnly: boolean,
  notices: string[],
): Settings['admin'] {
  const { apisix = {}, deployment = {} } = config;
  const former = isFormerLayout(config);
  const section = former ? apisix : (deployment.admin ?? {});
  const overruled = former ? [] : Object.keys(formerAdminFields).filter((field) => field in apisix);
  if (overruled.length > 0) notices.push(`deployment.admin is used instead of apisix.${overruled.join(', apisix.')}`);

  const switchedOff = apisix.enable_admin === false || (deployment.role === 'data_plane' && !isReadOnly);
  const ownPort = section.admin_listen?.port ?? (former ? apisix.port_admin : undefined);
  const port = flags.adminPort ?? (switchedOff ? 'off' : (ownPort ?? DEFAULT_PORT));
  const onProxyPort = former && port !== 'off' && !switchedOff && ownPort === undefined && !section.admin_listen;
  if (section.https_admin && onProxyPort) {
    throw new GwError('BAD_CONFIG', 'https_admin is set, but the Admin API is on the proxy port too, in the clear.', {
      fix: 'Give it a port of its own with apisix.port_admin.',
    });
  }
  const certificate =
    section.https_admin && port !== 'off' ? adminCertificate(flags, section.admin_api_mtls) : undefined;
  if (!section.https_admin && section.admin_api_mtls?.admin_ssl_ca_cert)
    notices.push('admin_api_mtls has no effect without https_admin: the Admin API asks for no client certificate');

  const keyRequired = flags.adminKey !== undefined || (deployment.admin?.admin_key_required ?? true);
  if (!keyRequired && port !== 'off')
    notices.push('admin_key_required is false: whoever reaches the Admin API controls gw');
  const allowed = section.allow_admin ?? LOOPBACK;
  // Naming the addresses that may connect would be pointless on a loopback-only listener.
  const admitsOthers = allowed.length === 0 || allowed.some((range) => !/^(127\.|::1$|::1\/128$)/.test(range));
  const host = withoutBrackets(section.admin_listen?.ip) ?? (admitsOthers ? '0.0.0.0' : '127.0.0.1');
  return {
    listen: port === 'off' ? undefined : { name: 'Admin API', setting: '--admin-port', host, port },
    onProxyPort,
    certificate,
    access: {
      keys: keysOf(flags.adminKey, section.admin_key ?? []),
      keyRequired,
      ...(certificate?.client && { needsClientCertificate: true }),
      allowedAddresses: allowed.includes('all') ? [] : allowed,
    },
    cors: section.enable_admin_cors ?? true,
  };
}

function adminCertificate(
  flags: ServeFlags,
  files: NonNullable<Config['apisix']>['admin_api_mtls'] = {},
): ServerCertificate {
  const { admin_ssl_cert: certFile, admin_ssl_cert_key: keyFile, admin_ssl_ca_cert: caFile } = files;
  if (!certFile || !keyFile) {
    throw new GwError('BAD_CONFIG', 'https_admin is set, but the Admin API has no certificate.', {
      fix: 'Name its files with admin_ssl_cert and admin_ssl_cert_key under admin_api_mtls.',
    });
  }
  const pair = { cert: readPem(certFile, flags), key: readPem(keyFile, flags) };
  const ca = caFile ? readPem(caFile, flags) : undefined;
  try {
    checkKeyPair(pair, ['admin_ssl_cert'], ['admin_ssl_cert_key']);
    if (ca) checkCertificate(ca, ['admin_ssl_ca_cert']);
  } catch (cause) {
    throw new GwError('BAD_CONFIG', `Cannot use admin_api_mtls: ${describeError(cause)}.`, { cause });
  }
  // nginx's default depth.
  return { names: [], pairs: [pair], protocols: undefined, client: ca ? { ca, depth: 1, exemptPaths: [] } : undefined };
}

function keysOf(flagKey: string | undefined, configured: readonly Partial<AdminKey>[]): AdminKey[] {
  if (flagKey !== undefined || configured.length === 0) return [{ name: 'admin', key: flagKey ?? '', role: 'admin' }];
  // A key from a Secret that was made from a file ends in a line break, which no header can carry.
  return configured
    .map(({ role = 'admin', name = role, key = '' }) => ({ name, key: key.replace(/[\r\n]+$/, ''), role }))
    .filter(({ key, role }) => key !== '' || role === 'admin');
}
