import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { statusFor } from '../../../gateway/admin/viewer-masks.ts';
import { AdminClient } from '../../../src/client/admin-client.ts';
import { certificate } from '../../support/certificates.ts';
import { cliFor } from '../../support/cli.ts';
import { tempFile } from '../../support/folders.ts';
import { keyed } from '../../support/gateway.ts';
import { send } from '../../support/http.ts';
import { dryRun, explain, recorded, replay, setEnv, startWithRoles, VIEWER_KEY } from '../../support/roles.ts';
import { closedAddress } from '../../support/upstreams.ts';

const MASK = '********';

/** Every credential has "hush" in it. */
async function startWithManagers() {
  const gw = await startWithRoles();
  const address = await closedAddress();
  const managers = {
    'vault/1': { uri: `http://${address}`, prefix: 'kv', token: 'hush-1' },
    'vault/2': { uri: `me:hush-2@${address}`, prefix: 'kv', token: '$env://TOKEN', secret_id: 'hush-3' },
    'vault/3': { uri: `http://hush-4@${address}`, prefix: 'kv', token: 'hush-5\n' },
    'vault/4': { uri: 'http://me:hush-6@[', prefix: 'kv', token: 'hush-7' },
    'aws/1': { access_key_id: 'hush-8', secret_access_key: 'hush-9', session_token: 'hush-10', region: 'eu' },
    'gcp/1': {
      auth_config: {
        client_email: 'a',
        project_id: 'p',
        private_key: 'hush-11',
        token_uri: `http://${address}?k=hush`,
      },
    },
  };
  for (const [id, value] of Object.entries(managers)) await gw.admin.put(`/secrets/${id}`, value);
  return Object.assign(gw, { managers });
}

async function watched({ adminUrl }, key) {
  const client = new AdminClient({ url: adminUrl, key });
  onTestFinished(() => client.close());
  const events = [];
  const stream = await client.insight.watch();
  (async () => {
    for await (const event of stream) if (event.type === 'rules') events.push(event);
  })().catch(() => {});
  await expect.poll(() => events.length).toBe(1);
  return events;
}

test("a secret manager's credentials reach a viewer by no way, and an admin as they are", async () => {
  const gw = await startWithManagers();
  const events = await watched(gw, VIEWER_KEY);
  await gw.admin.patch('/secrets/vault/1', { token: 'hush-12' });
  await gw.admin.patch('/secrets/gcp/1', { auth_config: null, auth_file: 'a' });
  for (const id of '1234') {
    const plugins = { redirect: { uri: `$secret://vault/${id}/a/b` } };
    await gw.admin.put(`/routes/${id}`, { uri: `/${id}`, plugins });
  }
  await expect.poll(() => JSON.stringify(events)).toContain('vault/4/a/b');

  const reads = (client) => [
    ...['', '/vault', '/vault/1', '/vault/1/token', '/vault/2/uri', '/aws/1', '?page_size=10'].map((path) =>
      client.get(`/secrets${path}`),
    ),
    ...['/rules', '/rules?kinds=secret', '/history?show_secrets=true', '/history/7?show_secrets=true'].map((path) =>
      client.gw(path),
    ),
  ];
  for (const { text } of await Promise.all(reads(gw.admin))) expect(text).toContain('hush');
  const sentBack = { kind: 'secret', id: 'vault/2', value: { uri: MASK, secret_id: MASK, token: 1 } };
  const answers = await Promise.all([
    ...reads(gw.viewer),
    ...['/history', '/doctor', '/status'].map((path) => gw.viewer.gw(path)),
    ...[...'1234'].map((id) => explain(gw.viewer, `/${id}`)),
    replay(gw.viewer, [], recorded('/1')),
    gw.control('/v1/routes'),
  ]);
  expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
  answers.push(await dryRun(gw.viewer, sentBack), await replay(gw.viewer, [sentBack]), await gw.control('/v1/secrets'));
  for (const text of [JSON.stringify(events), ...answers.map(({ text }) => text)]) expect(text).not.toContain('hush');

  expect((await gw.viewer.get('/secrets/vault/2')).json.value).toMatchObject({
    ...{ id: 'vault/2', uri: MASK, prefix: 'kv', token: '$env://TOKEN', secret_id: MASK },
  });
  const found = async (client, text) => (await client.get(`/secrets?uri=${text}`)).json.total;
  expect([await found(gw.admin, 'me:h'), await found(gw.viewer, 'me:h'), await found(gw.viewer, '127')]).toEqual([
    2, 0, 1,
  ]);
});

test('a mask that is sent back keeps the credential, and is refused where there is none', async () => {
  const gw = await startWithManagers();
  for (const [id, written] of Object.entries(gw.managers)) {
    const { id: _, create_time, update_time, ...shown } = (await gw.viewer.get(`/secrets/${id}`)).json.value;
    expect((await gw.admin.put(`/secrets/${id}`, shown)).json.value).toMatchObject(written);
    const { status, text } = await gw.admin.tryPut(`/secrets/${id}-copy`, shown);
    expect([status, text]).toEqual([400, expect.stringContaining('is the mask')]);
  }
  const asInATable = { uri: `http://me:${MASK}@127.0.0.1:1` };
  expect((await gw.admin.patch('/secrets/vault/2', asInATable)).text).toContain('`uri` is the mask');
});

test('doctor names a mask that a rules file has for a token', async () => {
  const rules = tempFile(
    'rules.yaml',
    `secrets:\n  - {id: vault/1, uri: "127.0.0.1:1", prefix: a, token: "${MASK}"}\n#END\n`,
  );
  const gw = await startWithRoles({ rules });
  expect((await gw.viewer.gw('/doctor')).text).toContain('`token` is the mask');
});

test("a viewer's dump and diff work, and say what they could not see", async () => {
  const gw = await startWithManagers();
  const [admin, viewer] = [cliFor(gw), cliFor(gw, { GW_ADMIN_KEY: VIEWER_KEY })];
  const [whole, masked] = await Promise.all([admin, viewer].map((run) => run('dump --show-secrets')));
  expect([masked.stdout.includes('hush'), masked.stderr]).toEqual([false, expect.stringContaining('not in the dump')]);
  const file = (text) => tempFile('rules.yaml', text);
  const [same, other, ofMasks] = await Promise.all([
    viewer('diff --exit-code -f', file(whole.stdout)),
    viewer('apply --dry-run -o json -f', file(whole.stdout.replace('region: eu', 'region: us'))),
    admin('diff --exit-code -f', file(masked.stdout)),
  ]);
  expect([same.code, same.stderr, ofMasks.code]).toEqual([0, expect.stringContaining('were not compared'), 0]);
  expect(JSON.parse(other.stdout)).toMatchObject([{ id: 'aws/1', diff: [{ path: ['region'] }] }]);
});

test('explain does not show a viewer what a reference stands for', async () => {
  const gw = await startWithRoles();
  setEnv('GW_TEST_PATH', '/hush');
  setEnv('GW_TEST_URL', 'http://127.0.0.1:1/hush');
  setEnv('GW_TEST_HOST', 'hush');
  const elsewhere = { upstream: { nodes: [{ host: '$env://GW_TEST_HOST', port: 1, weight: 1 }] } };
  const holders = {
    'proxy-rewrite': { uri: '$env://GW_TEST_PATH' },
    redirect: { uri: '$env://GW_TEST_URL' },
    'forward-auth': { uri: '$env://GW_TEST_URL' },
    'ip-restriction': { whitelist: ['192.0.2.1'], message: '$env://GW_TEST_PATH' },
    'traffic-split': { rules: [{ weighted_upstreams: [elsewhere, elsewhere] }] },
  };
  for (const [name, conf] of Object.entries(holders)) {
    await gw.admin.put('/routes/1', { uri: '/', upstream: gw.upstream.config, plugins: { [name]: conf } });
    const [admins, viewers] = await Promise.all([gw.admin, gw.viewer].map((client) => explain(client, '/')));
    expect([name, admins.text.includes('hush'), viewers.text.includes('hush')]).toEqual([name, true, false]);
    expect(viewers.json.outcome.kind).toBe(admins.json.outcome.kind);
  }
});

test.each(['dryRun', 'forecast'])('explain hides where an own plugin with `%s` sends a request', async (member) => {
  const compile = '({ path }) => ({ rewrite(context) { context.upstreamPath = path; } })';
  const plugin = `export default { name: 'mine', priority: 1, schema: {}, ${member}: 'run', compile: ${compile} };`;
  const gw = await startWithRoles({ pluginFiles: [tempFile('mine.js', plugin)] });
  setEnv('GW_TEST_PATH', '/hush');
  const plugins = { mine: { path: '$env://GW_TEST_PATH' } };
  await gw.admin.put('/routes/1', { uri: '/', upstream: gw.upstream.config, plugins });
  const answers = await Promise.all([gw.admin, gw.viewer].map((client) => explain(client, '/')));
  expect(answers.map(({ text }) => text.includes('hush'))).toEqual([true, false]);
});

test("a viewer reads consumers' keys and plugins' passwords, but no private key", async () => {
  const gw = await startWithRoles();
  const { cert, key } = certificate('a');
  await gw.admin.put('/consumers/ada', keyed('ada-key'));
  await gw.admin.put('/routes/1', { uri: '/', plugins: { csrf: { key: 'csrf-key' } } });
  await gw.admin.put('/ssls/1', { sni: 'a', cert, key });
  for (const client of [gw.admin, gw.viewer]) {
    for (const path of ['/rules', '/history?show_secrets=true']) {
      const { text } = await client.gw(path);
      expect(['ada-key', 'csrf-key', 'PRIVATE KEY'].map((part) => text.includes(part))).toEqual([true, true, false]);
    }
  }
});

test('a viewer may tap and read the usage, and is not shown the password of an address in the status', async () => {
  const gw = await startWithRoles();
  const tap = await send(gw.adminUrl, '/gw/tap', { method: 'HEAD', headers: { 'x-api-key': VIEWER_KEY } });
  expect([tap.status, (await gw.viewer.gw('/usage')).status]).toEqual([200, 200]);
  const store = { location: 'http://me:hush@a:1,http://b:1 under /apisix' };
  expect(statusFor('viewer', { store }).store.location).toBe(`http://${MASK}@a:1,http://b:1 under /apisix`);
});

test('the control port has no consumers, certificates or managers, and masks what it knows to be secret', async () => {
  const gw = await startWithRoles();
  const plugins = {
    'http-logger': { uri: 'http://127.0.0.1:1', auth_header: 'hush' },
    redirect: { uri: 'http://me:hush@127.0.0.1:1' },
    'proxy-rewrite': { headers: { set: { 'X-Token': 'as-written' } } },
  };
  await gw.admin.put('/routes/1', { uri: '/', upstream: gw.upstream.config, plugins });
  const { text } = await gw.control('/v1/routes');
  expect([text.includes('hush'), text.includes('as-written')]).toEqual([false, true]);
  for (const name of ['consumers', 'ssls', 'secrets']) expect((await gw.control(`/v1/${name}`)).status).toBe(404);
});

test('neither a viewer, a keyless port nor a client can change the rules', async () => {
  const gw = await startWithRoles();
  await gw.admin.put('/routes/1', { uri: '/1', upstream: gw.upstream.config });
  const edits = JSON.stringify({ edits: [{ kind: 'route', id: '1' }] });
  const calls = [
    ...['PUT', 'PATCH', 'POST', 'DELETE'].map((method) => [method, '/apisix/admin/routes/1']),
    ['PUT', '/apisix/admin/plugins/reload'],
    ['POST', '/apisix/admin/schema/validate/routes'],
    ['POST', '/gw/undo'],
    ...['', '?dry_run=false', '?dry_run=true&dry_run=false', '?dry_run=TRUE'].map((query) => [
      'POST',
      `/gw/apply${query}`,
    ]),
  ];
  const statusesAt = async (base, key) => {
    const options = { body: edits, headers: { 'x-api-key': key, 'content-length': edits.length } };
    const replies = await Promise.all(calls.map(([method, path]) => send(base, path, { ...options, method })));
    return [...new Set(replies.map(({ status }) => status))];
  };
  expect(await statusesAt(gw.adminUrl, VIEWER_KEY)).toEqual([401]);
  for (const port of ['control', 'metrics', 'http'])
    expect(await statusesAt(`http://127.0.0.1:${gw.portOf(port)}`, 'test-key')).toEqual([404]);
  expect((await gw.admin.gw('/status')).json.store.revision).toBe(1);
});

test("a viewer's bulk calls take turns, and one that is given up frees its turn", async () => {
  const gw = await startWithRoles();
  const headers = { 'x-api-key': VIEWER_KEY, 'content-length': 99, expect: '100-continue' };
  const open = () =>
    request(`${gw.adminUrl}/gw/replay`, { method: 'POST', headers, agent: false }).on('error', () => {});
  const first = open();
  await new Promise((resolve) => first.on('continue', resolve));
  const second = open();
  let isAnswered = false;
  const waiting = dryRun(gw.viewer).finally(() => (isAnswered = true));
  expect([(await dryRun(gw.admin)).status, (await gw.viewer.gw('/rules')).status, isAnswered]).toEqual([
    200,
    200,
    false,
  ]);
  second.destroy();
  first.destroy();
  expect((await waiting).status).toBe(200);
});
