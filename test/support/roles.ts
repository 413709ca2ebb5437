import { onTestFinished } from 'vitest';
import { KEY } from './gateway.ts';
import { adminClient } from './http.ts';
import { startLua } from './lua.ts';

export const VIEWER_KEY = 'viewer-key';

/** A gateway and an echo, with a client for each role. Both close when the test ends. */
export async function startWithRoles({ config = {}, ...options } = {}) {
  const admin_key = [
    { name: 'admin', key: KEY, role: 'admin' },
    { name: 'viewer', key: VIEWER_KEY, role: 'viewer' },
  ];
  const gw = await startLua({
    ...options,
    adminKey: undefined,
    config: { ...config, deployment: { ...config.deployment, admin: { admin_key } } },
  });
  return Object.assign(gw, { viewer: adminClient(gw.adminUrl, VIEWER_KEY) });
}

/** Sets an environment variable until the test ends. */
export function setEnv(name, value) {
  process.env[name] = value;
  onTestFinished(() => delete process.env[name]);
}

export const routeRule = (id, value) => ({ kind: 'route', id, value: { uri: `/${id}`, ...value } });

export const recorded = (uri, headers = []) => ({
  ...{ format: 1, method: 'GET', scheme: 'http', host: 'h', client: '127.0.0.1', port: 80, status: 200 },
  uri,
  headers,
});

export const dryRun = (client, ...edits) => client.gw('/apply?dry_run=true', { edits });
export const replay = (client, rules, ...requests) => client.gw('/replay', { rules, requests });
export const explain = (client, url, more) => client.gw('/explain', { method: 'GET', url, ...more });
