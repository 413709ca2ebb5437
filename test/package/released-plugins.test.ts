// A plugin that was written against a release keeps working.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { tempFile, tempFolder } from '../support/folders.ts';
import { startGateway } from '../support/gateway.ts';

const run = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd });

const WITH_EARLIER_NAMES = `
import { definePlugin, type Forecast, type Notes } from 'gw';

const forecast: Forecast = 'run';

export default definePlugin({
  name: 'earlier',
  priority: 1,
  schema: { type: 'object' },
  forecast,
  compile(_, setup) {
    setup.concealer.add('x-pin');
    const notes: Notes = setup.state.notes('earlier');
    return {
      access(context) {
        if (context.isRehearsal) return { status: 418 };
        return notes
          .set('a', 'kept', 1000)
          .then(() => notes.get('a'))
          .then((note) => ({ status: 200, body: \`\${note} \${setup.concealer.isSecret('x-pin')}\` }));
      },
    };
  },
});`;

const WITH_MEMBERS = `
import { compileTemplate, type Series, type Template, type UpstreamChoice } from 'gw';

export const ofSeries = ({ name, lastSeen }: Series) => [name.family.name, name.labels, name.owners, lastSeen.at];
export const ofChoice = (choice: UpstreamChoice) => [
  choice.next().statusIfGone,
  choice.shares.filter(({ upstream }) => upstream === 'blue'),
  choice.inline.map(({ owner, scheme, nodes }) => [owner, scheme, nodes.configured[0]?.host]),
];
export const keep = (template: Template): ReturnType<typeof compileTemplate> => template;`;

function checkOut(language) {
  const folder = tempFolder();
  cpSync(`test/fixtures/released/plugins/0.1.0/${language}`, folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(resolve('.'), join(folder, 'node_modules/gw'));
  return folder;
}

test.each(['typescript', 'lua'])("0.1.0's new %s plugin passes its test unchanged", async (language) => {
  expect((await run(['--test', '--test-reporter=tap'], checkOut(language))).stdout).toContain('# pass 3');
});

test("0.1.0's new plugin and its names still pass the type checker", async () => {
  const folder = checkOut('typescript');
  writeFileSync(join(folder, 'earlier.ts'), WITH_EARLIER_NAMES);
  writeFileSync(join(folder, 'members.ts'), WITH_MEMBERS);
  const options = '--noEmit --strict --module nodenext --skipDefaultLibCheck --types node --typeRoots'.split(' ');
  const tsc = [resolve('node_modules/typescript/bin/tsc'), ...options, resolve('node_modules/@types')];
  expect((await run([...tsc, 'my-plugin.ts', 'earlier.ts', 'members.ts'], folder)).stdout).toBe('');
});

test("0.1.0's names do what they did", async () => {
  await using gw = await startGateway({ pluginFiles: [tempFile('earlier.ts', WITH_EARLIER_NAMES)] });
  await gw.admin.put('/routes/1', { uri: '/', plugins: { earlier: {} } });
  expect((await gw.request('/')).text).toBe('kept true');
  const { json } = await gw.admin.gw('/explain', { method: 'GET', url: 'http://a/' });
  expect(json.outcome).toMatchObject({ plugin: 'earlier', status: 418 });
});
