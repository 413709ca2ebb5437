import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { shellWord } from '../../src/text/shell.ts';
import { cliFor } from '../support/cli.ts';
import { tempFile, tempFolder } from '../support/folders.ts';
import { keyed, startGateway } from '../support/gateway.ts';

/** `script` is the body of a function from the text that the editor is shown to the text that it saves. */
function editing(gateway, script) {
  const editor = tempFile(
    'my editor.mjs',
    `import fs from 'node:fs';
     const file = process.argv[2];
     fs.writeFileSync(file, await (async (text) => { ${script} })(fs.readFileSync(file, 'utf8')));`,
  );
  return cliFor(gateway, { EDITOR: `${shellWord(process.execPath)} ${shellWord(editor)}`, TMPDIR: tempFolder() });
}

async function withAda() {
  const gateway = await startGateway();
  await gateway.admin.put('/consumers/ada', keyed('hush', { desc: 'old' }));
  return { ...gateway, ada: async () => (await gateway.admin.get('/consumers/ada')).json.value };
}

test('an invalid edit reopens with its error, and a masked secret stays', async () => {
  await using gateway = await withAda();
  const gw = editing(
    gateway,
    `if (text.includes('hush')) process.exit(1);
     return text.includes('did you mean') ? text.replace('dsc: new', 'desc: new') : text.replace('desc: old', 'dsc: new');`,
  );
  expect(await gw('consumer edit ada')).toMatchObject({ code: 0 });
  expect(await gateway.ada()).toMatchObject(keyed('hush', { desc: 'new' }));
});

test('an edit that is given up is kept, and can be taken up again', async () => {
  await using gateway = await withAda();
  const { code, stderr } = await editing(
    gateway,
    `return text.replace('desc: old', 'desc: [new');`,
  )('consumer edit ada');
  const kept = /-f (\S+)`/.exec(stderr)[1];
  expect([code, readFileSync(kept, 'utf8')]).toEqual([1, expect.stringContaining('desc: [new')]);
  await editing(gateway, `return text.replace('[new', 'new');`)('consumer edit ada -f', kept);
  expect((await gateway.ada()).desc).toBe('new');
});

test('a change made meanwhile is shown, and is not overwritten', async () => {
  await using gateway = await withAda();
  const gw = editing(
    gateway,
    `await fetch(process.env.GW_ADMIN_URL + '/apisix/admin/consumers/ada', {
       method: 'PUT', headers: { 'x-api-key': process.env.GW_ADMIN_KEY }, body: '{"desc":"theirs"}' });
     return text.replace('desc: old', 'desc: mine');`,
  );
  const { code, stderr } = await gw('consumer edit ada');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/theirs.*changed meanwhile.*Your edit is kept/s)]);
  expect((await gateway.ada()).desc).toBe('theirs');
  const resumed = await editing(gateway, 'return text;')('consumer edit ada -f', /-f (\S+)`/.exec(stderr)[1]);
  expect([resumed.stderr, (await gateway.ada()).desc]).toEqual([
    expect.stringContaining('changed meanwhile'),
    'theirs',
  ]);
});

test('an edit survives Ctrl-C', async () => {
  await using gateway = await withAda();
  const gw = cliFor(gateway, {
    EDITOR: 'f() { echo "name: x" >> "$1"; kill -INT $PPID $$; }; f',
    TMPDIR: tempFolder(),
  });
  expect((await gw('consumer edit ada')).stderr).toMatch(/interrupted.*Your edit is kept/);
});

test('an emptied file cancels', async () => {
  await using gateway = await withAda();
  expect((await editing(gateway, `return '';`)('consumer edit ada')).stderr).toBe('Nothing was changed.\n');
  expect((await gateway.ada()).desc).toBe('old');
});
