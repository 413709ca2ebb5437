import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../../scripts/spawn-gateway.js';
import { tempFile, tempFolder } from '../../support/folders.ts';
import { startGateway } from '../../support/gateway.ts';
import { adminClient, send } from '../../support/http.ts';
import { startLua } from '../../support/lua.ts';

const plugin = (handlers, head = '') =>
  `${head}\nexport default { name: 'mine', priority: 1, schema: {}, compile: () => (${handlers}) };`;

async function startWith(name, text) {
  const file = tempFile(name, text);
  writeFileSync(join(dirname(file), 'part.ts'), 'export const part: string = "a";');
  const gw = await startLua({ pluginFiles: [file] });
  return Object.assign(gw, {
    file,
    use: () => gw.admin.tryPut('/routes/1', { uri: '/', upstream: gw.upstream.config, plugins: { mine: {} } }),
  });
}

test.each(['p.ts', 'p.js', 'p.mjs'])('%s imports gw and its own parts from anywhere, and reloads', async (name) => {
  const head = "import { toBytes } from 'gw'; import { part } from './part.ts';";
  const gw = await startWith(name, plugin('{ access: async () => ({ status: 200, body: toBytes(part) }) }', head));
  await gw.use();
  expect((await gw.request('/')).text).toBe('a');
  writeFileSync(gw.file, plugin('{ access: () => ({ status: 201, body: part }) }', head));
  writeFileSync(join(dirname(gw.file), 'part.ts'), 'export const part: string = "b";');
  await gw.admin.put('/plugins/reload');
  expect(await gw.request('/')).toMatchObject({ status: 201, text: 'b' });
});

test.each([
  ['{ access: () => false }', 500, 'must return nothing, or a reply'],
  ['{ access: async () => ({ status: 99 }) }', 500, 'must return nothing, or a reply'],
  ['{ async headerFilter() { throw new Error("late") } }', 500, 'must not be async'],
  ['{ headerFilter({ response }) { response.status = 42 } }', 500, 'from 200 to 599'],
  ['{ bodyFilter: () => async function* () { yield 7 } }', 500, 'plugin=mine'],
  ['{ bodyFilter: () => "text" }', 500, 'must return nothing, a Buffer'],
  ['{ access: () => ({ status: 200, headers: { a: undefined } }) }', 500, 'header a must be a string'],
  ['{ headerFilter({ response }) { response.headers.set("a") } }', 500, 'a header needs a name, and a value'],
  ['{ async log() { throw new Error("late") } }', 200, 'plugin=mine cause=late'],
])('the handlers %s give %i and a log line', async (handlers, status, logged) => {
  const gw = await startWith('p.ts', plugin(handlers));
  await gw.use();
  expect((await gw.request('/')).status).toBe(status);
  await expect.poll(gw.log).toContain(logged);
});

test('a header is set by its name and value, which cannot start another line', async () => {
  const gw = await startWith(
    'p.ts',
    plugin('{ headerFilter({ response }) { response.headers.set("A", "b\\nc: d") } }'),
  );
  await gw.use();
  expect((await gw.request('/')).headers.a).toBe('b%0Ac: d');
});

test('a misspelt phase is refused, since it would never run', async () => {
  const gw = await startWith('p.ts', plugin('{ acess() {} }'));
  expect((await gw.use()).json.error_msg).toMatch(/`acess`, which is no phase.*access/);
});

test.each([
  ['p.ts', 'const a = 1;\nconst = 2;', 'p.ts:2'],
  ['p.ts', 'export const a = 1;', 'its default export must be'],
  ['p.ts', 'export default { name: "a b", priority: 1, schema: {}, compile() {} }', '`name` must be letters'],
  ['p.js', 'import "not-installed";', 'not-installed'],
  ['p.py', '', 'must end in .ts, .js or .lua'],
])('the gateway does not start with %s as %j', async (name, text, cause) => {
  await expect(startGateway({ pluginFiles: [tempFile(name, text)] })).rejects.toThrow(cause);
});

test('a failed promise that nothing waits for does not end the gateway', async () => {
  const file = tempFile('p.ts', plugin('{ access() { Promise.reject(new Error("stray")); return { status: 200 } } }'));
  await using gw = await spawnGateway({ home: tempFolder(), args: ['--plugin', file, '--admin-key', 'k'] });
  await adminClient(gw.adminUrl, 'k').put('/routes/1', { uri: '/', plugins: { mine: {} } });
  await send(gw.proxyUrl, '/');
  await expect.poll(() => gw.output.stderr).toContain('cause=stray');
  expect((await send(gw.proxyUrl, '/')).status).toBe(200);
});
