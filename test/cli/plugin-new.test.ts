import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { startTestGateway } from '../../gateway/server/user-plugins/testing.ts';
import { runGw } from '../support/cli.ts';
import { tempFile, tempFolder } from '../support/folders.ts';

const run = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd });
const GUIDE = readFileSync('docs/writing-plugins.md', 'utf8');
const example = (language) => GUIDE.split(`\`\`\`${language}\n`)[1].split('```')[0];

async function scaffold(...flags) {
  const cwd = tempFolder();
  expect((await runGw(['plugin', 'new', 'my-plugin', ...flags], {}, cwd)).code).toBe(0);
  return join(cwd, 'my-plugin');
}

test('a new Lua plugin passes its test as it stands', async () => {
  expect((await run(['--test', '--test-reporter=tap'], await scaffold('--lua'))).stdout).toContain('# pass 3');
});

test("a new TypeScript plugin and the guide's example pass their tests and the type checker", async () => {
  const folder = await scaffold();
  writeFileSync(join(folder, 'maintenance.ts'), example('ts'));
  writeFileSync(join(folder, 'maintenance.test.js'), example('js'));
  expect((await run(['--test', '--test-reporter=tap'], folder)).stdout).toContain('# pass 4');
  const options = '--noEmit --strict --module nodenext --skipLibCheck --types node --typeRoots'.split(' ');
  const tsc = [resolve('node_modules/typescript/bin/tsc'), ...options, resolve('node_modules/@types')];
  await run([...tsc, 'my-plugin.ts', 'maintenance.ts'], folder);
});

test.each([
  ['ts', { until: '2999-01-01T00:00:00Z', unless: [['http_x_pass', '==', 'p']] }],
  ['lua', { ends_at: 32e9, pass: 'p' }],
])("the guide's %s example does what it says", async (language, conf) => {
  const gw = await startTestGateway(tempFile(`maintenance.${language}`, example(language)));
  await gw.route({ maintenance: { ...conf, sign: '<end>' } });
  const [closed, passed] = [await gw.fetch('/'), await gw.fetch('/', { headers: { 'x-pass': 'p' } })];
  const seen = [closed.status, Number(closed.headers.get('retry-after')) > 0, await passed.text()];
  await gw.close();
  expect(seen).toEqual([503, true, expect.stringMatching(/^\{.*\}<end>$/)]);
});

test('never overwrites, and refuses a name that is a path', async () => {
  const cwd = join(await scaffold(), '..');
  expect(await runGw(['plugin', 'new', 'my-plugin'], {}, cwd)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already exists'),
  });
  expect((await runGw(['plugin', 'new', '../up'], {}, cwd)).code).toBe(2);
});
