import { expect, test } from 'vitest';
import { resolveSettings } from '../../../gateway/settings/resolve.ts';
import { describeError } from '../../../src/errors.ts';
import { tempFile } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';

const read = (content, flags = {}, env = {}) =>
  resolveSettings({ config: tempFile('config.yaml', content), tlsPort: 'off', ...flags }, env);
const KEYS = '[{name: admin, key: k, role: admin}]';

test('with nothing said, the proxy is public and the Admin API is not', () => {
  const { proxy, admin } = resolveSettings({}, {});
  expect([proxy.ports, admin.listen, admin.onProxyPort]).toMatchObject([
    [{ host: undefined, port: 9080 }, { port: 9443 }],
    { host: '127.0.0.1', port: 9180 },
    false,
  ]);
});

test.each([
  ['the 2.12 layout', `apisix: {admin_key: ${KEYS}, allow_admin: [127.0.0.0/24]}`, 200],
  ['the 2.12 layout with port_admin', `apisix: {admin_key: ${KEYS}, port_admin: 9181}`, 404],
  ['the 3.x layout', `deployment: {admin: {admin_key: ${KEYS}}}`, 404],
])('under %s, the Admin API on the proxy port answers as it should', async (_name, config, status) => {
  await using gw = await startGateway({ config, adminKey: undefined });
  expect((await gw.request('/apisix/admin/routes', { headers: { 'x-api-key': 'k' } })).status).toBe(status);
  expect((await gw.request('/apisix/admin/routes')).status).toBe(status === 200 ? 401 : 404);
  expect((await gw.request('/gw/status', { headers: { 'x-api-key': 'k' } })).json.error_msg).toBe(
    '404 Route Not Found',
  );
});

test('variables are filled in, in values only, and flags beat the file', () => {
  const content = `
# \${{NOT_SET}} in a comment
apisix:
  node_listen:
    - \${{PORT}}
    - {ip: 127.0.0.2, port: "\${{OTHER:=81}}"}
deployment:
  admin:
    admin_key:
      - key: \${{KEY}}
`;
  const env = { PORT: '80', KEY: '007: #x' };
  expect(read(content, {}, env)).toMatchObject({
    proxy: { ports: [{ port: 80 }, { host: '127.0.0.2', port: 81 }] },
    admin: { access: { keys: [{ key: '007: #x', role: 'admin' }] } },
  });
  expect(read(content, { port: 1, host: '::1', adminKey: 'f' }, env)).toMatchObject({
    proxy: { ports: [{ host: '::1', port: 1 }] },
    admin: { access: { keys: [{ key: 'f' }] } },
  });
});

test.each([
  ['etcd.example', 'http://etcd.example:2379'],
  ['etcd.example:80', 'http://etcd.example:80'],
  ['https://ada:443@etcd.example', 'https://etcd.example:2379'],
  ['https://ada:pw@etcd.example:443/', 'https://etcd.example:443'],
  ['http://[::1]:80', 'http://[::1]:80'],
])('the etcd member %s is at %s', (written, host) => {
  expect(resolveSettings({ etcd: [written] }, {}).store.etcd.hosts).toEqual([host]);
});

test('every listener takes an IPv6 address in brackets, as nginx writes it', () => {
  const at = '{ip: "[::1]", port: 81}';
  const { proxy, admin, control, statusApi, telemetry } = read(`
apisix: {node_listen: [${at}], control: ${at}, status: ${at}}
deployment: {admin: {admin_listen: ${at}}}
plugin_attr: {prometheus: {export_addr: ${at}}}`);
  const listeners = [...proxy.ports, admin.listen, control, statusApi, telemetry.metrics];
  expect(listeners.map(({ host }) => host)).toEqual(Array(5).fill('::1'));
});

test('ignored settings and missing plugins are named at start, at any log level', async () => {
  const config = {
    apisix: { node_lisen: 1 },
    nginx_config: { error_log_level: 'error', user: 'root' },
    plugins: ['key-auth', 'kafka-logger'],
  };
  await using gw = await startGateway({ config });
  expect(gw.log()).toContain('ignored: apisix.node_lisen (did you mean `node_listen`?), nginx_config.user');
  expect(gw.log()).toContain('which config.yaml lists: kafka-logger');
});

const PLAIN = '# café\napisix:\n  node_listen: 81\n';

test.each([
  ['a byte-order mark and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
  ['empty sections', `${PLAIN}deployment:\nnginx_config:\n  http:\n`],
])('a file with %s reads like a plain one', (_name, content) => {
  expect(read(content).proxy.ports).toMatchObject([{ port: 81 }]);
});

test.each([
  ['apisix:\n  node_listen: eighty\n', /:2:3: `apisix.node_listen` must be a whole number/],
  ['apisix:\n  node_listen: ${{UNSET}}\n', /:2:16: the environment variable UNSET is not set/],
  ['apisix:\n\tnode_listen: 1\n', /:2:1: .*tabs\. Use spaces/],
  ['apisix: {}\napisix: {}\n', /:2:1: this key appears twice/],
  ['deployment:\n  admin:\n    admin_key:\n      - key: “k”\n', /:4:14: these are typographic quotes/],
  ['deployment:\n  admin:\n    admin_key:\n      - key: 007\n', /:4:9: .*must be a string.*put it in quotes/],
  ['deployment:\n  admin:\n    allow_admin: [localhost]\n', /:3:19: .*must be an IP address/],
  ['apisix:\n  node_listen:\u00a01\n  enable_ipv6: true\n', /:2:3: this line has a no-break space/],
  ['- a list\n', /must be an object/],
])('%j is refused with its place', (content, message) => {
  let shown = '';
  try {
    read(content);
  } catch (error) {
    shown = describeError(error);
  }
  expect(shown).toMatch(message);
});
