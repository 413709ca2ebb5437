import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { checkMigration } from '../../gateway/migration/check.ts';
import { startApisix } from '../support/apisix.ts';
import { certificate } from '../support/certificates.ts';
import { runGw } from '../support/cli.ts';
import { tempFolder } from '../support/folders.ts';
import { KEY, startGateway } from '../support/gateway.ts';
import { closedAddress, startHttp } from '../support/upstreams.ts';

const upstream = { nodes: { '127.0.0.1:1': 1 } };
const STANDALONE = { role: 'data_plane', role_data_plane: { config_provider: 'yaml' } };
const rulesText = (rules) => `${stringify(rules, { aliasDuplicateObjects: false })}#END\n`;
const route = (id, more = {}) => ({ id, uri: `/${id}`, upstream, ...more });
const lua = (...functions) => ({ plugins: { 'serverless-pre-function': { functions } } });

function folderWith(files) {
  const folder = tempFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Returns the path of its config.yaml. */
function setUp(config, rules = { routes: [] }, files = {}) {
  const folder = folderWith({
    'conf/config.yaml': stringify({ deployment: STANDALONE, ...config }),
    'conf/apisix.yaml': typeof rules === 'string' ? rules : rulesText(rules),
    ...files,
  });
  return join(folder, 'conf/config.yaml');
}

const linesOf = ({ findings }, wanted = /./) =>
  findings
    .map(({ severity, code, subjects }) => `${severity} ${code}: ${subjects.map(({ name }) => name).join(', ')}`)
    .filter((line) => wanted.test(line));
const about = ({ findings }, name) =>
  findings
    .filter(({ subjects }) => subjects.some((subject) => subject.name === name))
    .map(({ severity, problem, fix }) => `${severity}: ${problem} ${fix}`)
    .join('\n');

test('the blockers are the routes that gw serve answers with 503, each with all its causes', async () => {
  await using server = await startHttp((_, response) => response.end());
  const live = { nodes: { [`127.0.0.1:${server.port}`]: 1 } };
  const routes = Object.entries({
    good: { plugins: { cors: null } },
    overlooked: { timeout: { connect: 1, send: 1, read: 1, idle: 1 } },
    logged: { plugins: { 'kafka-logger': {} } },
    off: { plugins: { 'ldap-auth': { _meta: { disable: true } } } },
    lacking: { plugins: { 'ldap-auth': {}, 'wolf-rbac': {}, 'limit-count': { count: 0, time_window: 1 } } },
    unlisted: { plugins: { gzip: {} } },
    consul: { upstream: { discovery_type: 'consul', service_name: 'shop' } },
    vaulted: { plugins: { 'proxy-rewrite': { host: '$secret://aws/1/host' } } },
    syntax: lua('return function('),
    module: lua('local redis = require "resty.redis" return function() end'),
  }).map(([id, more]) => route(id, { upstream: live, ...more }));
  const config = setUp({ plugins: ['cors', 'limit-count', 'proxy-rewrite', 'serverless-pre-function'] }, { routes });

  const report = await checkMigration({ config });
  await using gw = await startGateway({ configFile: config });
  for (const { id } of routes) {
    const { status } = await gw.request(`/${id}`);
    expect([id, status]).toEqual([id, about(report, `route ${id}`).includes('blocker') ? 503 : 200]);
  }
  expect(about(report, 'route lacking')).toMatch(/ldap-auth.*\n.*wolf-rbac.*\n.*limit-count\.count/);
  expect(about(report, 'route unlisted')).toContain('leaves out gzip, so APISIX passes over it');
  expect(linesOf(report, /skipped/)).toEqual([
    'warning skipped-plugin: route logged',
    'note skipped-plugin: route off',
  ]);
});

test('a guard that APISIX 3 runs in spite of `disable: true` is a blocker', async () => {
  const routes = [
    route('bare', { plugins: { 'key-auth': { disable: true } } }),
    route('meta', { plugins: { 'key-auth': { _meta: { disable: true } } } }),
  ];
  const report = await checkMigration({ config: setUp({}, { routes }) });
  expect(linesOf(report, /^blocker/)).toEqual(['blocker behaves-differently: route bare']);
  const former = { deployment: undefined, apisix: { config_center: 'yaml', enable_admin: false, admin_key: [] } };
  expect(about(await checkMigration({ config: setUp(former, { routes }) }), 'route bare')).not.toContain('blocker');
});

test('it runs no rule, resolves no secret, dials nothing, writes nothing and shows no secret', async () => {
  let calls = 0;
  await using server = await startHttp((_, response) => response.end(String(++calls)));
  const address = `http://127.0.0.1:${server.port}`;
  const checks = { active: { http_path: '/', healthy: { interval: 1 } } };
  const plugin = `io.open("written", "w"):write("x")
    ngx.timer.at(0, function() require("resty.http").new():request_uri("${address}") end)
    return { priority = 1, schema = { type = "object" }, check_schema = function() error("ran") end }`;
  const config = setUp(
    {
      apisix: { extra_lua_path: '../?.lua' },
      plugins: ['mine', 'key-auth', 'file-logger', 'proxy-rewrite', 'serverless-pre-function'],
      nginx_config: { http: { access_log: 'access.log' }, http_server_configuration_snippet: 'set $a hush-1;' },
    },
    {
      secrets: [{ id: 'vault/1', uri: address, prefix: 'kv', token: 'hush-2' }],
      consumers: ['a', 'b'].map((username) => ({ username, plugins: { 'key-auth': { key: 'hush-3' } } })),
      routes: [
        route('runs', { ...lua('error("ran")'), filter_func: 'function() end, error("ran")' }),
        route('quotes', lua('return function() local key "hush-4" = "hush-4" 1 end')),
        route('checked', { upstream: { nodes: { [`127.0.0.1:${server.port}`]: 1 }, checks } }),
        route('own', { plugins: { mine: {}, 'file-logger': { path: 'out.log' } } }),
        route('vault', { plugins: { 'proxy-rewrite': { host: '$secret://vault/1/a/b', method: '$env://METHOD' } } }),
      ],
    },
    { 'apisix/plugins/mine.lua': plugin },
  );
  const home = tempFolder();
  const { stdout } = await runGw(
    ['migrate', 'check', '-c', config, '-o', 'json'],
    { GW_HOME: home, METHOD: 'hush-5' },
    dirname(config),
  );
  expect(linesOf(JSON.parse(stdout), /^blocker|own-plugin|secret-ref|inconsistent/).sort()).toEqual([
    'blocker invalid-object: route quotes',
    'blocker nginx-snippet: nginx_config.http_server_configuration_snippet',
    'note secret-reference: route vault',
    'note secret-reference: route vault',
    'warning inconsistent: consumer a',
    'warning inconsistent: consumer b',
    'warning own-plugin: mine',
  ]);
  expect(stdout).not.toContain('hush');
  expect([calls, readdirSync(dirname(config)), readdirSync(home)]).toEqual([0, ['apisix.yaml', 'config.yaml'], []]);
});

test('only the differences that the set-up touches are listed', async () => {
  const limit = { count: 1, time_window: 1, key: 'consumer_name' };
  const report = await checkMigration({
    config: setUp(
      {},
      {
        routes: [
          route('local', { plugins: { 'limit-count': limit, 'proxy-cache': { _meta: { disable: true } } } }),
          route('redis', { plugins: { 'limit-count': { ...limit, policy: 'redis', redis_host: '127.0.0.1' } } }),
          route('address', { plugins: { 'ip-restriction': { whitelist: ['10.0.0.0/8'] } } }),
          route('verify', { upstream: { ...upstream, scheme: 'https', tls: { verify: true } } }),
          route('wakes', { plugins: { brotli: {} } }),
          route('asleep', { status: 0, plugins: { 'ldap-auth': {}, brotli: {} } }),
        ],
      },
    ),
  });
  expect(about(report, 'route local')).toBe('');
  const expected = {
    redis: 'own counters',
    address: 'real_ip_from',
    verify: 'tls.verify',
    wakes: 'runs on gw',
    asleep: 'lacks',
  };
  for (const [id, words] of Object.entries(expected))
    expect(about(report, `route ${id}`)).toMatch(new RegExp(`^warning: .*${words}.*$`));
});

test('certificates that share a name are listed together', async () => {
  const pair = certificate('shop.test');
  const ssls = [{ sni: 'shop.test' }, { snis: ['SHOP.test'] }, { sni: 'shop.test', status: 0 }, { sni: 'other.test' }];
  const config = setUp({}, { ssls: ssls.map((ssl, at) => ({ id: at + 1, ...pair, ...ssl })) });
  expect(linesOf(await checkMigration({ config }), /ssl/)).toEqual(['warning behaves-differently: ssl 1, ssl 2']);
});

test('every setting that would stop the start is named, and ignored ones are weighed', async () => {
  const report = await checkMigration({
    config: setUp({
      apisix: {
        node_listen: '${{GW_TEST_UNSET}}',
        router: { http: 'radix' },
        ssl: { ssl_trusted_certificate: 'gone.pem', listen: [{ port: 1, enable_http3: false }] },
        stream_proxy: { tcp: ['nowhere'] },
        proxy_protocol: { listen_http_port: 9181 },
        enable_reuseport: true,
        enable_admn: false,
      },
      discovery: { consul: { servers: ['http://127.0.0.1:1'] } },
      nginx_config: {
        main_configuration_snippet: 'env A; # a comment\nworker_priority -1;',
        http_configuration_snippet: 'lua_shared_dict a 1m;\nserver { listen 1; location / { deny all; } }\ngzip on;',
      },
    }),
  });
  expect(linesOf(report, /(bad|ignored|unknown|harmless)-setting|snippet/).sort()).toEqual([
    'blocker bad-setting: apisix.node_listen',
    'blocker bad-setting: apisix.router.http',
    'blocker bad-setting: apisix.ssl.ssl_trusted_certificate',
    'blocker bad-setting: apisix.stream_proxy',
    'blocker ignored-setting: apisix.proxy_protocol',
    'blocker nginx-snippet: nginx_config.http_configuration_snippet',
    'note harmless-setting: apisix.ssl.listen[0].enable_http3, apisix.enable_reuseport, nginx_config.main_configuration_snippet',
    'warning ignored-setting: discovery.consul',
    'warning unknown-setting: apisix.enable_admn',
  ]);
  expect(about(report, 'nginx_config.http_configuration_snippet')).toContain('no effect: server, gzip.');
});

test.each([
  ['no etcd host', { deployment: {} }, 'gw would start empty'],
  ['an etcd host that is unset', { deployment: { etcd: { host: ['${{GW_TEST_UNSET}}'] } } }, 'says where they are'],
  ['no rules file', { deployment: { ...STANDALONE, role_data_plane: { config_provider: 'json' } } }, 'no such file'],
  ["APISIX 2's layout", { deployment: {}, apisix: { allow_admin: ['127.0.0.1'] } }, "2.12's defaults"],
])('with %s, the report says so', async (_, config, words) => {
  const report = await checkMigration({ config: setUp(config) });
  expect([report.rules, linesOf(report, /unreadable/)]).toEqual([null, ['blocker unreadable-rules: ']]);
  expect(JSON.stringify(report)).toContain(words);
});

test('an unset variable in the rules is one blocker, and the other objects are still checked', async () => {
  const routes = [route('a', { priority: '${{GW_TEST_UNSET}}' }), route('b', { plugins: { 'ldap-auth': {} } })];
  const config = setUp({}, { routes });
  expect(linesOf(await checkMigration({ config }), /^blocker/)).toEqual([
    `blocker unreadable-rules: ${dirname(config)}/apisix.yaml:7`,
    'blocker missing-plugin: route b',
  ]);
});

test("Lua is read for what gw lacks, in rules and in the operator's files", async () => {
  const plugin = (code) => `${code}\nreturn { priority = 1, schema = {} }`;
  const config = setUp(
    { apisix: { extra_lua_path: '../own/?.lua' }, plugins: ['late', 'early', 'misplaced', 'serverless-pre-function'] },
    {
      routes: [
        route('lacks', lua('local c = require("apisix.core") return function() c.etcd.get(ngx.socket.tcp) end')),
        route('fine', lua('-- ngx.socket\nreturn function() ngx.say("ngx.ssl.x", ngx.var.x, ngx.ctx.a.b, ngx.OK) end')),
      ],
    },
    {
      'own/apisix/plugins/late.lua': plugin('local function later() require("helper") end'),
      'own/helper.lua': 'return require("ffi")',
      'own/apisix/plugins/early.lua': plugin('error("no")'),
      'apisix/plugins/misplaced.lua': plugin(''),
    },
  );
  const report = await checkMigration({ config });
  const blockers = report.findings.filter(({ severity }) => severity === 'blocker').map(({ problem }) => problem);
  expect(blockers).toEqual(
    [/the module ffi/, /c\.etcd\.get/, /ngx\.socket\.tcp/, /early\.lua.*would not start/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  expect(about(report, 'misplaced')).toContain("among APISIX's files");
});

test('what APISIX would drop from a file is a warning, and with --back a blocker', async () => {
  const rules = stringify({
    routes: [route('slow', { timeout: { read: 5 } }), route('lacking', { plugins: { 'ldap-auth': {} } })],
    consumers: [{ username: 'a.b' }],
    services: [{ name: 'shop', upstream, routes: [{ name: 'nested', uris: ['/nested'] }] }],
  });
  const config = setUp({}, `# \${{GW_TEST_UNSET}}\n${rules}`);
  const lost = (severity) =>
    [':\\d+', ':1', '']
      .map((line) => expect.stringMatching(`^${severity} file-form: .*apisix.yaml${line}$`))
      .concat(`${severity} not-in-apisix-form: route slow`, `${severity} refused-by-apisix: consumer a.b`);
  expect(linesOf(await checkMigration({ config }), /form|refused/)).toEqual(lost('warning'));
  expect(linesOf(await checkMigration({ config, isGoingBack: true }))).toEqual(lost('blocker'));
});

test('a running gw and its embedded store are checked for the way back', async () => {
  const dataDir = tempFolder();
  await using gw = await startGateway({ dataDir });
  await gw.admin.put('/routes/fine', { uri: '/', upstream, plugins: { 'key-auth': {} } });
  await gw.admin.put('/routes/packed', { uri: '/packed', upstream, plugins: { brotli: {} } });
  await gw.admin.put('/consumers', { username: 'a.b' });
  for (const source of [
    ['--server', gw.adminUrl, '--key', KEY],
    ['--data-dir', dataDir],
  ]) {
    const { code, stdout } = await runGw(['migrate', 'check', '-o', 'yaml', ...source]);
    expect([code, linesOf(parse(stdout))]).toEqual([
      3,
      ['blocker refused-by-apisix: consumer a.b', 'warning off-in-apisix: route packed', 'warning store: '],
    ]);
  }
});

test("a running APISIX's rules are checked without their private keys", async () => {
  await using apisix = await startApisix();
  const { cert } = certificate('shop.test');
  apisix.put('ssls/1', { snis: ['shop.test'], cert });
  apisix.put('upstreams/1', { ...upstream, tls: { client_cert: cert, client_key: btoa('sealed'.repeat(32)) } });
  for (let id = 0; id < 25; id++) apisix.put(`routes/${id}`, route(String(id), { plugins: { 'ldap-auth': {} } }));
  const report = await checkMigration({ target: { url: `http://127.0.0.1:${apisix.port}` } });
  expect(report).toMatchObject({ objects: 27, unusable: 25 });
  expect(report.findings.map(({ code, subjects }) => [code, subjects.length])).toEqual([
    ['missing-plugin', 25],
    ['no-config', 0],
  ]);
});

test('the table groups like findings, caps the rest, and follows APISIX_PROFILE', async () => {
  const routes = Array.from({ length: 200 }, (_, id) =>
    route(id + 1, { plugins: { [id % 2 ? `p\x1b${id}` : 'ldap-auth']: {} } }),
  );
  const config = setUp({}, undefined, {
    'conf/config-prod.yaml': stringify({ deployment: STANDALONE }),
    'conf/apisix-prod.yaml': rulesText({ routes }),
  });
  const run = (env) => runGw(['migrate', 'check', '-c', 'config.yaml'], env, dirname(config));
  const [plain, prod] = await Promise.all([run({}), run({ APISIX_PROFILE: 'prod' })]);
  expect([plain.code, prod.code]).toEqual([0, 3]);
  expect(plain.stdout).toContain('APISIX_PROFILE is not set here');
  const text = prod.stdout.replace(/\s+/g, ' ');
  expect(text).toMatch(/ldap-auth\. Requests would get 503\. in: route 1 \(line 8\), .*? and 95 more fix:/);
  expect(text).toMatch(/89 more findings of this kind.*gw cannot use 200 of 200 objects/);
  expect(prod.stdout).not.toContain('\x1b');
});

test('a source that cannot be read, or a second one, is an error', async () => {
  const run = (...args) => runGw(['migrate', 'check', ...args]).then(({ code, stderr }) => `${code} ${stderr}`);
  const closed = await closedAddress();
  expect(
    await Promise.all([run('-f', 'gone.yaml'), run('--etcd', closed), run('-f', 'a', '--server', closed)]),
  ).toEqual(
    [/^1 .*no such file/, /^1 .*etcd at .* is unavailable/, /^2 .*one place only/].map((text) =>
      expect.stringMatching(text),
    ),
  );
});
