// Installs the working tree as a user would, outside the checkout, and uses what was installed.
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { spawnGateway } from '../../scripts/spawn-gateway.js';
import { tempFile, tempFolder } from '../support/folders.ts';
import { install, run, tarball } from '../support/install.ts';
import { startEcho } from '../support/upstreams.ts';

/** What a clone of the working tree would have. */
async function freshClone() {
  const folder = tempFolder();
  const files = await run('.', ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(folder, file));
  return folder;
}

async function gitUrl() {
  const folder = await freshClone();
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'gw']]) await run(folder, ['git', ...args]);
  return `git+${pathToFileURL(folder)}`;
}

async function expectToServe(bin) {
  await using upstream = await startEcho();
  const home = tempFolder();
  const plugin = tempFile(
    'stamp.ts',
    `import { definePlugin, HeaderName } from 'gw';
     export default definePlugin({ name: 'stamp', priority: 1, schema: { type: 'object' },
       compile: () => ({ rewrite(ctx) { ctx.headers.set(new HeaderName('x-ts').with('yes')); } }) });`,
  );
  await using gateway = await spawnGateway({ bin, home, args: ['--workers', '2', '--plugin', plugin] });
  const gw = (...args) => run(home, [bin, ...args], { GW_HOME: home });
  const lua = { functions: ['return function() ngx.req.set_header("x-lua", 6 * 7) end'] };
  const plugins = ['--plugin', 'stamp', '--plugin', `serverless-pre-function=${JSON.stringify(lua)}`];
  await gw('route', 'create', '--uri', '/*', '--upstream', `127.0.0.1:${upstream.port}`, ...plugins);

  const echoed = await (await fetch(`${gateway.proxyUrl}/orders`)).json();
  expect(echoed).toMatchObject({ url: '/orders', headers: { 'x-lua': '42', 'x-ts': 'yes' } });
  expect(await gw('status', '-o', 'json')).toMatch(/"workers": \[\s*\d+,\s*\d+\s*\]/);
  expect(await gateway.stop()).toBe(0);
}

async function expectToTeach(bin) {
  const home = tempFolder();
  const workshop = (...args) => run(home, [bin, 'workshop', ...args], { GW_HOME: home });
  const solution = `eval "$("$0" workshop env)" && "$0" route create 1 --uri '/anything*' --upstream httpbin:80`;
  try {
    expect(await workshop('start', 'first-route')).toContain('A first route');
    await expect(workshop('check')).rejects.toThrow('reaches httpbin');
    await run(home, ['sh', '-c', solution, bin], { GW_HOME: home });
    await workshop('check');
  } finally {
    await workshop('down');
  }
}

/** The manual's examples, under the strictest settings, with only what a user would have installed. */
async function expectToBeALibrary(place) {
  const examples = [...readFileSync('docs/library.md', 'utf8').matchAll(/```ts\n(.*?)```/gs)].map(([, code]) => code);
  const misuse = `import { createClient } from 'gw/client';
    import { startGateway } from 'gw/server';
    export * as plugins from 'gw';
    export * as testing from 'gw/testing';
    // @ts-expect-error
    await startGateway({ port: '80' });
    const route = await createClient({ url: '' }).resource('route').get('1');
    // @ts-expect-error
    export const uri: number | undefined = route?.value.uri;`;
  writeFileSync(join(place, 'example.ts'), examples.join('\n'));
  writeFileSync(join(place, 'misuse.ts'), misuse);
  for (const name of ['@types/node', 'undici-types'])
    cpSync(join('node_modules', name), join(place, 'node_modules', name), { recursive: true });
  const strict = ['--strict', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess', '--skipLibCheck', 'false'];
  const target = ['--module', 'nodenext', '--target', 'es2023', '--types', 'node'];
  await run(place, [resolve('node_modules/.bin/tsc'), ...strict, ...target, 'example.ts', 'misuse.ts']);
  expect(await run(place, [process.execPath, 'example.js'], { GW_HOME: tempFolder() })).toBe('200 hello\n');
}

test.each([
  { name: 'a tarball, locally', source: async () => tarball(await freshClone()), isGlobal: false },
  { name: 'a tarball, with -g', source: () => tarball('.'), isGlobal: true },
  { name: 'a git URL, locally', source: gitUrl, isGlobal: false },
  { name: 'a git URL, with -g', source: gitUrl, isGlobal: true },
])('gw works when installed from $name', async ({ source, isGlobal }) => {
  const { place, bin, root } = await install(await source(), isGlobal);
  expect(root.startsWith(realpathSync(place))).toBe(true);

  // Permissions do not stop root. So a file takes the place of the cache's folder, and nothing else may appear.
  const cache = join(root, 'dist/bundle/.cache');
  writeFileSync(cache, '');
  const installed = readdirSync(root, { recursive: true });
  await expectToServe(bin);
  await expectToTeach(bin);
  expect(readdirSync(root, { recursive: true })).toEqual(installed);

  rmSync(cache);
  if (!isGlobal) await expectToBeALibrary(place);
});
