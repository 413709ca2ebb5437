import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createProgram } from '../../cli/program.ts';
import { allCommands } from '../../scripts/cli-page.js';
import { kindNames, kinds } from '../../src/resources/kinds.ts';
import { cliFor, envFor } from '../support/cli.ts';
import { tempFile } from '../support/folders.ts';
import { keyed, startGateway, withKey } from '../support/gateway.ts';
import { lacks } from '../support/programs.ts';
import { pathWithGw } from '../support/terminal.ts';
import { startEcho } from '../support/upstreams.ts';

const shell = (line, gateway) =>
  promisify(execFile)('sh', ['-c', line], { env: { ...process.env, ...envFor(gateway), PATH: pathWithGw() } });
const stored = async (gateway, path) => (await gateway.admin.get(path)).json.value;

test('flags alone lead to a quota for a group, and a plugin is switched off without losing its settings', async () => {
  await using upstream = await startEcho();
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  await gw(`route create --id 1 --uri /a* --upstream ${upstream.address} --plugin key-auth={"query":"k"}`);
  await gw('group create doe --plugin limit-count={"count":2,"time_window":60,"rejected_code":429}');
  await gw('consumer create john --key-auth k1 --group doe');
  expect(await gateway.statuses('/a', [{}, withKey('k1'), withKey('k1'), withKey('k1')])).toEqual([401, 200, 200, 429]);

  await gw('plugin disable key-auth --route 1');
  await gw('plugin enable limit-count --route 1 --set count=1 --set time_window=60');
  expect(await gateway.statuses('/a', [{}, {}])).toEqual([200, 503]);
  await gw('plugin enable key-auth --route 1');
  expect(await gw('plugin enable limit-count count=3 --route 1')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--set count=VALUE'),
  });
  await gw('plugin remove limit-count --route 1');
  expect(await stored(gateway, '/routes/1')).toHaveProperty('plugins', { 'key-auth': { query: 'k' } });
});

test('a stream route takes the stream plugins, and no others', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  await gw('stream-route create db --upstream 127.0.0.1:1 --plugin prometheus');
  await gw('plugin enable ip-restriction --stream-route db --set whitelist=["10.0.0.0/8"]');
  expect((await gw('stream-route list')).stdout).toContain('prometheus,ip-restriction');
  expect((await gw('plugin enable cors --stream-route db')).stderr).toContain('no stream plugin cors');
  expect((await gw('plugin list --stream limit')).stdout).toMatch(/^NAME.*\nlimit-conn .*UDP.*\n$/);
});

test('an inherited plugin is traced to the object whose settings win', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/services/s', { plugins: { cors: {} } });
  await gateway.admin.put('/plugin_configs/c', { plugins: { cors: {} } });
  await gateway.admin.put('/routes/1', { uri: '/', service_id: 's', plugin_config_id: 'c' });
  expect((await cliFor(gateway)('plugin remove cors --route 1')).stderr).toContain('It comes from plugin config c');
});

test.each([
  ['service', 'shop --upstream a:1', '/services/shop', { upstream: { nodes: { 'a:1': 1 } } }],
  [
    'upstream',
    'web --node a:1=2 --set timeout={"connect":1,"send":1,"read":5}',
    '/upstreams/web',
    { timeout: { read: 5 } },
  ],
  ['credential', 'ada/laptop --key-auth 123', '/consumers/ada/credentials/laptop', keyed('123')],
  ['plugin-config', 'open --plugin cors', '/plugin_configs/open', { plugins: { cors: {} } }],
  ['global-rule', '1 --plugin prometheus', '/global_rules/1', { plugins: { prometheus: {} } }],
  ['plugin-metadata', 'datadog --set port=8125', '/plugin_metadata/datadog', { port: 8125 }],
  ['stream-route', 'db --port 5432 --upstream a:1', '/stream_routes/db', { server_port: 5432 }],
])('%s: create, list and delete', async (noun, line, path, expected) => {
  await using gateway = await startGateway();
  await gateway.admin.put('/consumers/ada', {});
  const gw = cliFor(gateway);
  const [id] = line.split(' ');
  expect(await gw(`${noun} create ${line}`)).toMatchObject({ code: 0 });
  expect(await stored(gateway, path)).toMatchObject(expected);
  expect((await gw(`${noun} list`)).stdout).toContain(id.split('/').at(-1));
  await gw(`${noun} delete ${id}`);
  expect((await gateway.admin.get(path)).status).toBe(404);
});

test('update changes only what it names, and what get shows can be sent back without harm to a secret', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/consumers/ada', keyed('hush', { labels: { a: '1', b: '2' } }));
  const gw = cliFor(gateway);
  await gw('consumer update ada --desc 007 --set labels.c=3 --unset labels.a');
  const shown = (await gw('consumer get ada')).stdout;
  expect(parse(shown)).toMatchObject(keyed('********', { desc: '007' }));
  expect((await gw('consumer update ada --label d=4 -f', tempFile('ada.yaml', shown))).code).toBe(0);
  const { labels, plugins } = await stored(gateway, '/consumers/ada');
  expect([labels, plugins['key-auth'].key]).toEqual([{ b: '2', c: '3', d: '4' }, 'hush']);

  const copy = await gw('consumer create -f', tempFile('bob.yaml', shown.replace('ada', 'bob')));
  expect(copy).toMatchObject({ code: 1, stderr: expect.stringContaining('is the mask') });
});

test('--dry-run shows the change and makes none', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/upstreams/u', { nodes: { 'a:1': 1 }, retries: 1 });
  const { stdout } = await cliFor(gateway)('upstream update u --set retries=2 --dry-run');
  expect(stdout).toMatch(/retries.*1.*2/s);
  expect((await stored(gateway, '/upstreams/u')).retries).toBe(1);
});

test.skipIf(lacks('curl'))('--curl prints a command that a shell runs to the same effect', async () => {
  await using gateway = await startGateway();
  const desc = `it's "$(exit 1)" \`x\` \\ ! 商店`;
  const { stdout } = await cliFor(gateway)('upstream create u --node a:1 --curl --desc', desc);
  expect([stdout.includes('test-key'), (await gateway.admin.get('/upstreams/u')).status]).toEqual([false, 404]);
  await shell(stdout, gateway);
  expect((await stored(gateway, '/upstreams/u')).desc).toBe(desc);
});

test('secrets in conditions stay out of get and --curl', async () => {
  await using gateway = await startGateway();
  const vars = [
    ['http_apikey', 'in', ['hush1', 'hush2']],
    ['arg_token', '==', 1234567],
  ];
  await gateway.admin.put('/routes/1', { uri: '/', vars, plugins: {} });
  const gw = cliFor(gateway);
  for (const line of ['route get 1', 'route update 1 --set vars[2]=["arg_a","==","1"] --curl']) {
    const { stdout } = await gw(line);
    expect(stdout).toMatch(/http_apikey.*\*{8}/s);
    expect(stdout).not.toMatch(/hush|1234567/);
  }
});

test('delete names what refers to an object', async () => {
  await using gateway = await startGateway();
  await gateway.admin.put('/upstreams/u', { nodes: { 'a:1': 1 } });
  await gateway.admin.put('/routes/1', { uri: '/', upstream_id: 'u' });
  const gw = cliFor(gateway);
  expect(await gw('upstream delete u')).toMatchObject({ code: 1, stderr: expect.stringContaining('used by route 1') });
  expect(await gw('upstream delete u --force')).toMatchObject({ code: 0, stderr: expect.stringContaining('route 1') });
});

test.each([
  ['SHOP', ['1']],
  ['-l env=prod', ['1', '2']],
  ['-l env!=prod', ['3']],
  ['-l env --plugin cors', ['2']],
])('list %s', async (filter, ids) => {
  await using gateway = await startGateway();
  await gateway.admin.put('/routes/1', { uri: '/shop', labels: { env: 'prod' }, plugins: {} });
  await gateway.admin.put('/routes/2', { uri: '/b', labels: { env: 'prod' }, plugins: { cors: {} } });
  await gateway.admin.put('/routes/3', { uri: '/c', plugins: { cors: {} } });
  const { stdout } = await cliFor(gateway)(`route list ${filter} -o json`);
  expect(JSON.parse(stdout).map(({ id }) => id)).toEqual(ids);
});

test('plugins are listed by category and described from their schemas, and a closed pipe ends quietly', async () => {
  await using gateway = await startGateway();
  const gw = cliFor(gateway);
  expect((await gw('plugin list')).stdout).toMatch(/authentication.*key-auth.*traffic.*limit-count/is);
  expect((await gw('plugin describe limit-count')).stdout).toMatch(/rejected_code.*503.*gw plugin enable limit-count/s);
  expect((await gw('plugin describe limit-cuont')).stderr).toContain('limit-count');
  expect(await shell('gw validate --schema | head -1', gateway)).toEqual({ stdout: '{\n', stderr: '' });
});

test('every --help has an example', async () => {
  const helpOf = (command) => {
    let text = '';
    command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
    return text;
  };
  const without = allCommands(await createProgram()).filter((command) => !/Examples?:\n.*\bgw\b/.test(helpOf(command)));
  expect(without.map((command) => command.name())).toEqual([]);
});

test("every kind has its command under the registry's noun, and under its own name", async () => {
  for (const kind of kindNames) {
    const { commands } = await createProgram([kind.replaceAll('_', '-')]);
    const declared = commands.filter((command) => command.commands.length > 0);
    expect(declared.map((command) => command.name())).toEqual([kinds[kind].noun]);
  }
});
