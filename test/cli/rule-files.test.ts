// Reading rule files: the formats, their variables, and what is said about a bad one.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { RuleReader } from '../../src/declarative/rule-reader.ts';
import { cliFor, runGw } from '../support/cli.ts';
import { tempFile, tempFolder } from '../support/folders.ts';
import { startGateway, withKey } from '../support/gateway.ts';
import { startEcho } from '../support/upstreams.ts';

/** The lines that `gw validate` prints, without the folder. */
async function validate(content, ...flags) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'r.yaml'), content);
  const { code, stderr } = await runGw(['validate', '-f', 'r.yaml', ...flags], { GW_HOME: folder }, folder);
  return { code, lines: stderr.trimEnd().split('\n') };
}

test('validate reports every error at its place, with no gateway', async () => {
  const { code, lines } = await validate(`routes:
  - id: 1
    uri: /a
    methds: [GET]
    upstream_id: nope
    plugins:
      key-aut: {}
  - id: 2
    uri: \${NOT_SET}
    plugins: {}
  - { id: 2, uri: /b, plugins: {} }
`);
  expect(code).toBe(1);
  expect(lines.slice(0, 6)).toEqual(
    [
      /^r.yaml:4:5: .*did you mean `methods`/,
      /^r.yaml:5:5: .*upstream nope, which does not exist/,
      /^r.yaml:7:7: .*did you mean `key-auth`/,
      /^r.yaml:9:10: .*NOT_SET is not set/,
      /^r.yaml:11:7: route 2 appears twice, first at r.yaml:8/,
      /^5 errors/,
    ].map((line) => expect.stringMatching(line)),
  );
});

const bomb = Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]\n`).join('');

test.each([
  ['a tab', 'routes:\n\t- id: 1\n', /^r.yaml:2:1: .*tab/i],
  ['a duplicate key', 'routes:\n  - uri: /a\n    uri: /b\n', /^r.yaml:3:5: .*twice/],
  ['typographic quotes', 'routes:\n  - uri: “/a”\n', /^r.yaml:2:10: .*typographic/],
  ['aliases that expand too far', `x-0: &a0 text\n${bomb}`, /aliases expand too far/],
  ['an empty file', '', /no sections/],
  ['a file about something else', '{"name":"x","version":"1"}', /no sections/],
  ['a misspelt section', 'rotes: []\n', /did you mean `routes`/],
])('the cause is named: %s', async (_name, content, message) => {
  expect(await validate(content)).toMatchObject({
    code: 1,
    lines: expect.arrayContaining([expect.stringMatching(message)]),
  });
});

test('--partial lets files refer to what they lack, and masks are only warned of', async () => {
  const consumer = (name) => `  - { username: ${name}, group_id: g, plugins: { key-auth: { key: "********" } } }\n`;
  const { code, lines } = await validate(`consumers:\n${consumer('a')}${consumer('b')}`, '--partial');
  expect([code, lines.at(-1)]).toEqual([0, 'No errors in 2 objects, and 2 warnings.']);
});

const CLEAN = 'routes:\n  - id: 1\n    uri: /a\n    desc: café – 5 €\n    plugins: {}\n';
const utf16 = Buffer.from(`\ufeff${CLEAN}`, 'utf16le');

test.each([
  ['a BOM, CRLF and blank lines', `\ufeff\n${CLEAN}`.replaceAll('\n', '\r\n\r\n')],
  ['UTF-16', utf16],
  ['UTF-16, big end first', Buffer.from(utf16).swap16()],
  ['Windows-1252', Buffer.from(CLEAN.replace('–', '\x96').replace('€', '\x80'), 'latin1')],
  ['JSON', JSON.stringify(parse(CLEAN), null, '\t')],
])('%s reads as the clean file does', async (_name, content) => {
  await using gateway = await startGateway();
  await gateway.admin.put('/routes/1', parse(CLEAN).routes[0]);
  const result = await cliFor(gateway)('diff --prune --exit-code -f', tempFile('r.yaml', content));
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining('No differences in 1 object') });
});

test("a folder with ADC's nesting, variables, anchors and several documents serves traffic", async () => {
  await using upstream = await startEcho();
  await using gateway = await startGateway();
  const folder = tempFolder();
  writeFileSync(
    join(folder, 'shop.yaml'),
    `x-headers: &headers
  proxy-rewrite: { headers: { set: { X-From: "$remote_addr \${remote_addr} \${STAGE:-dev}" } } }
services:
  - name: Shop
    description: The shop
    upstream:
      nodes:
        - host: 127.0.0.1
          port: \${PORT}
          weight: 1
    routes:
      - name: cart
        uris: [/cart]
        plugins: { <<: *headers, key-auth: {} }
---
global_rules:
  cors: {}
`,
  );
  const ada = { username: 'ada', credentials: [{ name: 'main', type: 'key-auth', config: { key: `\${KEY}` } }] };
  writeFileSync(join(folder, 'people.json'), JSON.stringify({ consumers: [ada] }));
  const gw = cliFor(gateway, { PORT: String(upstream.port), KEY: '123' });
  expect(await gw('apply --yes -f', folder)).toMatchObject({ code: 0 });

  const { json, headers } = await gateway.request('/cart', withKey('123'));
  expect([json.headers['x-from'], headers['access-control-allow-origin']]).toEqual(['127.0.0.1 127.0.0.1 dev', '*']);
  expect((await gw('diff --prune --exit-code -f', folder)).code).toBe(0);
});

test("ADC's groups, certificates and stripped prefixes become APISIX's objects", () => {
  const reader = new RuleReader((text) => text, 'content');
  reader.read(
    tempFile(
      'r.yaml',
      `consumer_groups: [{ id: gold, consumers: [{ username: ada }] }]
ssls: [{ id: shop, snis: [a.test], certificates: [{ certificate: c1, key: k1 }, { certificate: c2, key: k2 }] }]
services: [{ id: s, path_prefix: /p, strip_path_prefix: true, stream_routes: [{ id: db }] }]`,
    ),
  );
  expect(reader.errors).toEqual([]);
  expect(reader.rules.map(({ kind, value }) => [kind, value])).toEqual([
    ['consumer_group', { id: 'gold', plugins: {} }],
    ['consumer', { username: 'ada', group_id: 'gold' }],
    ['ssl', { id: 'shop', snis: ['a.test'], cert: 'c1', key: 'k1', certs: ['c2'], keys: ['k2'] }],
    ['service', { id: 's', plugins: { 'proxy-rewrite': { regex_uri: ['^\\/p/?(.*)', '/$1'] } } }],
    ['stream_route', { id: 'db', service_id: 's' }],
  ]);
});

test('an id keeps its spelling, and a selector prunes what was nested in a labelled service', async () => {
  await using gateway = await startGateway();
  const rules = (...ids) =>
    tempFile(
      'r.yaml',
      `services: [{ id: 007, labels: { team: a }, path_prefix: /p, routes: [${ids.map((id) => `{ id: ${id}, uri: /${id} }`)}] }]`,
    );
  const apply = (file) => cliFor(gateway)('apply --yes --prune -l team=a -f', file);
  await apply(rules('1.10', '412345678901234567'));
  await apply(rules('412345678901234567'));
  expect((await gateway.admin.get('/routes')).json.list.map(({ value }) => value)).toMatchObject([
    { id: '412345678901234567', uri: '/p/412345678901234567', service_id: '007' },
  ]);
});

test('the published schema takes a good file, and refuses a misspelt field and a bad plugin', () => {
  const schema = JSON.parse(readFileSync('docs/rules.schema.json', 'utf8'));
  const accepts = new Ajv({ strict: false, logger: false }).compile(schema);
  const [route] = parse(CLEAN).routes;
  const variants = [{}, { methds: [] }, { plugins: { 'key-auth': { header: [] } } }];
  expect(variants.map((more) => accepts({ routes: [{ ...route, ...more }] }))).toEqual([true, false, false]);
});
