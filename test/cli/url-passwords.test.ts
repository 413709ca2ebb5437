import { expect, test } from 'vitest';
import { KIND_TABS } from '../../tui/resources/tabs.ts';
import { cliFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';
import { openUi } from '../support/ui.ts';

const vault = (uri) => ({ uri, prefix: 'kv', token: 't' });
const MANAGERS = {
  'vault/1': vault('http://ada:hush@127.0.0.9:1'),
  'vault/2': vault('ada@shop:hush@127.0.0.9:1'),
  'aws/1': { access_key_id: 'a', secret_access_key: 's', endpoint_url: 'HTTP://ada:hush@127.0.0.9:1' },
};

async function withManagers() {
  const gateway = await startGateway();
  for (const [id, manager] of Object.entries(MANAGERS)) await gateway.admin.put(`/secrets/${id}`, manager);
  return gateway;
}

test("the CLI and the UI mask the password in a secret manager's URL", async () => {
  await using gateway = await withManagers();
  const gw = cliFor(gateway);
  const [table, json, shown] = await Promise.all(
    ['', ' -o json', ' -o json --show-secrets'].map((more) => gw(`secret list${more}`)),
  );
  expect(table.stdout).toContain('http://ada:********@127.0.0.9:1');
  expect(JSON.parse(json.stdout)).toHaveLength(3);
  expect(shown.stdout.match(/hush/g)).toHaveLength(3);
  const screen = (await openUi(gateway)).press(KIND_TABS.secret.key);
  expect(screen).toContain('vault/2');
  expect(table.stdout + json.stdout + screen).not.toContain('hush');
});

test("sent back, the mask keeps a manager's URL, and is refused where there is none", async () => {
  await using gateway = await withManagers();
  await gateway.admin.put('/secrets/vault/2', vault('********'));
  expect((await gateway.admin.get('/secrets/vault/2')).json.value.uri).toBe(MANAGERS['vault/2'].uri);
  expect((await gateway.admin.tryPut('/secrets/vault/3', vault('********'))).json.error_msg).toContain('is the mask');
});

test("a password in a plugin's URL or its metadata's is masked, on the control port too", async () => {
  const schema = { type: 'object' };
  const own = { name: 'own', priority: 1, schema, metadataSchema: schema, compile: () => ({}) };
  const urls = {
    endpoint: 'https://ada:hush@logs.example/a',
    store: 'redis://:hush@db.example',
    open: 'http://shown.example:80/a@b',
  };
  const rules = { routes: [{ id: '1', uri: '/', plugins: { own: urls } }], plugin_metadata: [{ id: 'own', ...urls }] };
  await using gateway = await startGateway({ plugins: [own], rules: tempFile('rules.json', JSON.stringify(rules)) });
  const texts = [
    (await cliFor(gateway)('dump')).stdout,
    (await gateway.control('/v1/routes')).text + (await gateway.control('/v1/plugin_metadata/own')).text,
  ];
  for (const text of texts) expect(text.match(/hush|shown/g)).toEqual(['shown', 'shown']);
});
