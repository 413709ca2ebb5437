import { expect, test } from 'vitest';
import { builtInPlugins, builtInStreamPlugins } from '../../gateway/plugins/built-in.ts';
import { Form } from '../../tui/forms/form.ts';
import { schemaFields } from '../../tui/forms/schema-fields.ts';
import { startGateway } from '../support/gateway.ts';
import { NOWHERE, openUi, stored } from '../support/ui.ts';

test("every plugin's form opens", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/a', upstream: NOWHERE });
  const ui = await openUi(gw, { width: 80, height: 24 });
  for (const { name } of builtInPlugins) {
    const screen = ui.press('esc', 'esc', 'esc', 'p', '/', [name], 'enter');
    expect(screen).toContain(`━ ${name} on route 1`);
  }
});

test("a stream route is offered the stream plugins' forms, and no others", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/stream_routes/1', { upstream: NOWHERE });
  const ui = await openUi(gw, { width: 80, height: 24 });
  expect(ui.press('0', 'p', '/', ['key-auth'])).toContain('No plugin matches');
  for (const { name } of builtInStreamPlugins) {
    const screen = ui.press('esc', 'esc', 'esc', '0', 'p', '/', [name], 'enter');
    expect(screen).toContain(`━ ${name} on stream route 1`);
  }
});

test.each([...builtInPlugins, ...builtInStreamPlugins])(
  'the form of $name explains each field, and gives its example back',
  ({ schema, example }) => {
    const fields = schemaFields(schema, example);
    expect(fields.filter(({ help }) => !help).map(({ label }) => label)).toEqual([]);
    expect(fields.reduce((conf, field) => field.write(conf, field.read(example)), {})).toEqual(example);
  },
);

const NO_SECRETS = { areShown: () => true, restored: (value) => value, masked: () => ({}) };
const formOf = (schema, conf = {}, example = undefined) => new Form(schemaFields(schema, example), conf, NO_SECRETS);
/** The labels in sight, each with its mark. */
const rowsOf = (form) =>
  form.focus.items.map(
    ({ field, relevance }) =>
      field.label + { required: '*', alternative: '+', unused: '!', optional: '' }[relevance.need],
  );

test.each([...builtInPlugins, ...builtInStreamPlugins])(
  'the form of $name opens short, with what it needs first, and shows all of its example as in use',
  ({ schema, example }) => {
    const rows = rowsOf(formOf(schema, {}, example));
    expect(rows.length).toBeLessThanOrEqual(10);
    expect(rows.map((row) => (/[*+]$/.test(row) ? 'n' : 'o')).join('')).toMatch(/^n*o*$/);
    const filled = formOf(schema, example, example);
    expect(filled.folded.filter(({ field, initial }) => initial !== '' && initial !== field.fallback)).toEqual([]);
    expect(rowsOf(filled).filter((row) => row.endsWith('!'))).toEqual([]);
  },
);

test('every condition of a built-in plugin names fields that the plugin has', () => {
  const strays = (schema) => [
    ...(schema.allOf ?? [])
      .flatMap((part) => [...(part.if?.required ?? []), ...Object.keys(part.then?.properties ?? {})])
      .filter((name) => !schema.properties[name]),
    ...Object.values(schema.properties ?? {}).flatMap(strays),
  ];
  expect(
    builtInPlugins.flatMap(({ schema, credential }) => [schema, credential?.schema ?? {}].flatMap(strays)),
  ).toEqual([]);
});

const TEXT = { type: 'string' };
const chained = JSON.parse(`{
  "properties": { "mode": { "enum": ["a", "b", "c"], "default": "a" }, "port": { "type": "integer" } },
  "if": { "properties": { "mode": { "enum": ["b"] } } },
  "then": { "properties": { "tls": { "type": "boolean", "default": false }, "host": {}, "port": { "minimum": 9 } }, "required": ["host"] },
  "else": { "if": { "properties": { "mode": { "enum": ["c"] } } }, "then": { "properties": { "peers": {} } } }
}`);
const either = { properties: { c: TEXT, a: TEXT, b: TEXT }, oneOf: [{ required: ['a', 'b'] }, { required: ['c'] }] };
const keyed = {
  properties: { mode: { enum: ['a', 'b'], default: 'a' } },
  dependencies: {
    mode: {
      oneOf: [
        { properties: { mode: { enum: ['a'] } } },
        { properties: { mode: { enum: ['b'] }, pem: TEXT }, required: ['pem'] },
      ],
    },
  },
};
const paired = {
  properties: { a: TEXT, b: TEXT, c: TEXT },
  dependencies: { a: ['b'], b: { not: { required: ['c'] } } },
};
const nested = { properties: { tls: { type: 'object', properties: { key: TEXT, sni: TEXT }, required: ['key'] } } };

test.each([
  { name: 'if/else, by the default', schema: chained, conf: {}, rows: 'mode port' },
  { name: 'if/else, the first branch', schema: chained, conf: { mode: 'b' }, rows: 'mode host* tls port' },
  { name: 'if/else, the second branch', schema: chained, conf: { mode: 'c' }, rows: 'mode peers port' },
  { name: 'a value that does not apply', schema: chained, conf: { host: 'h' }, rows: 'mode host! port' },
  { name: 'a stored default that does not apply', schema: chained, conf: { tls: false }, rows: 'mode port' },
  { name: 'oneOf, undecided', schema: either, conf: {}, rows: 'a+ b+ c+' },
  { name: 'oneOf, begun', schema: either, conf: { a: 'x' }, rows: 'a* b*' },
  { name: 'oneOf, with both', schema: either, conf: { a: 'x', c: 'x' }, rows: 'a! c*' },
  {
    name: 'anyOf, met',
    schema: { properties: either.properties, anyOf: either.oneOf },
    conf: { c: 'x' },
    rows: 'a b c*',
  },
  { name: 'a oneOf in dependencies, by the default', schema: keyed, conf: {}, rows: 'mode' },
  { name: 'a oneOf in dependencies', schema: keyed, conf: { mode: 'b' }, rows: 'mode pem*' },
  { name: 'dependencies that require', schema: paired, conf: { a: 'x' }, rows: 'a b* c' },
  { name: 'dependencies that forbid', schema: paired, conf: { b: 'x' }, rows: 'a b' },
  { name: 'an optional object', schema: nested, conf: {}, rows: 'tls.key tls.sni' },
  { name: 'an optional object, begun', schema: nested, conf: { tls: { sni: 'x' } }, rows: 'tls.key* tls.sni' },
])('a form follows $name', ({ schema, conf, rows }) => {
  const form = formOf(schema, conf);
  expect(rowsOf(form).join(' ')).toBe(rows);
  expect(form.value).toEqual(conf);
});

test('a form folds the rare fields, follows the policy, and loses nothing that is set', async () => {
  await using gw = await startGateway();
  const conf = { count: 1, time_window: 1, group: 'g', redis_port: 7000, unheard_of: 1 };
  await gw.admin.put('/routes/1', { uri: '/a', upstream: NOWHERE, plugins: { 'limit-count': conf } });
  const ui = await openUi(gw, { width: 80, height: 30 });
  const opened = ui.press('p', 'enter');
  expect(opened).toMatch(/count\*.*time_window\*.*redis_port +7000.*! Not used while policy is local.*group +g/s);
  expect(opened).toMatch(/↓ \d+ more fields: show_limit.*Also set, and kept: unheard_of/s);
  expect(opened).not.toMatch(/redis_host|┃ +rules/);
  expect(ui.fill('policy', 'redis')).toContain('redis_host*');
  expect(ui.press('enter')).toMatch(/› redis_host\*.*✗ This is required/s);
  ui.press(['cache.example']);
  expect(ui.fill('policy', 'local')).toMatch(/cache\.example.*! Not used while policy is local/s);
  ui.fill('rejected_msg', 'slow down');
  ui.press('enter');
  await ui.apply();
  const added = { policy: 'local', redis_host: 'cache.example', rejected_msg: 'slow down' };
  expect((await stored(gw, '/routes/1')).plugins['limit-count']).toEqual({ ...conf, ...added });
});

test('the consumer wizard takes a key or generates one, and keeps it off the screen', async () => {
  await using gw = await startGateway();
  const ui = await openUi(gw, { width: 160 });
  expect(ui.press('4', 'n', ['ada'], 'tab', ['s3cret'])).not.toContain('s3cret');
  ui.press('ctrl-s');
  await ui.apply();
  expect((await stored(gw, '/consumers/ada')).plugins).toEqual({ 'key-auth': { key: 's3cret' } });
  await ui.shows('consumer ada');
  expect(ui.press('e')).toMatch(/API key +\*{8}/);
  const [key] = /[\da-f]{32}/.exec(ui.press('ctrl-n', 'ctrl-r'));
  ui.press('ctrl-s');
  await ui.apply();
  expect((await stored(gw, '/consumers/ada')).plugins).toEqual({ 'key-auth': { key } });
});

test("the wizard names what it has no field for, and shows an upstream's setting that has no effect", async () => {
  await using gw = await startGateway();
  await gw.admin.put('/routes/1', { uri: '/a', vars: [['arg_a', '==', '1']], upstream: { ...NOWHERE, key: 'uri' } });
  const ui = await openUi(gw, { width: 80, height: 30 });
  expect(ui.press('e')).toContain('Also set, and kept: vars.');
  expect(ui.press('enter')).toMatch(/Hash key +uri.*! Only the balancer chash uses it/s);
  expect(ui.screen()).not.toContain('Host to send');
});
