import { GwError } from '../../src/errors.ts';
import type { AdminKey } from '../admin/access.ts';
import { type Config, formerAdminFields } from './config-schema.ts';
import { withoutBrackets } from './listen-settings.ts';
import type { ServeFlags, Settings } from './settings.ts';

const DEFAULT_PORT = 9180;
const LOOPBACK = ['127.0.0.0/8', '::1'];

/** Whether the file is in APISIX 2's layout, with the admin settings under `apisix`. */
export function isFormerLayout({ apisix = {}, deployment }: Config): boolean {
  return deployment?.admin === undefined && Object.keys(formerAdminFields).some((field) => field in apisix);
}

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
  if (section.https_admin && port !== 'off') {
    throw new GwError('BAD_CONFIG', 'https_admin is set, but gw serves the Admin API over plain HTTP only.', {
      fix: 'Remove the setting, and keep the Admin API on a private address.',
    });
  }

  const keyRequired = flags.adminKey !== undefined || (deployment.admin?.admin_key_required ?? true);
  if (!keyRequired && port !== 'off')
    notices.push('admin_key_required is false: whoever reaches the Admin API controls gw');
  const allowed = section.allow_admin ?? LOOPBACK;
  // Naming the addresses that may connect would be pointless on a loopback-only listener.
  const admitsOthers = allowed.length === 0 || allowed.some((range) => !/^(127\.|::1$|::1\/128$)/.test(range));
  const host = withoutBrackets(section.admin_listen?.ip) ?? (admitsOthers ? '0.0.0.0' : '127.0.0.1');
  return {
    listen: port === 'off' ? undefined : { name: 'Admin API', setting: '--admin-port', host, port },
    onProxyPort: former && port !== 'off' && !switchedOff && ownPort === undefined && !section.admin_listen,
    access: {
      keys: keysOf(flags.adminKey, section.admin_key ?? []),
      keyRequired,
      allowedAddresses: allowed.includes('all') ? [] : allowed,
    },
    cors: section.enable_admin_cors ?? true,
  };
}

function keysOf(flagKey: string | undefined, configured: readonly Partial<AdminKey>[]): AdminKey[] {
  if (flagKey !== undefined || configured.length === 0) return [{ name: 'admin', key: flagKey ?? '', role: 'admin' }];
  // A key from a Secret that was made from a file ends in a line break, which no header can carry.
  return configured
    .map(({ role = 'admin', name = role, key = '' }) => ({ name, key: key.replace(/[\r\n]+$/, ''), role }))
    .filter(({ key, role }) => key !== '' || role === 'admin');
}
