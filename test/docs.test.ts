import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { builtInPlugins, builtInStreamPlugins } from '../gateway/plugins/built-in.ts';
import { GENERATED_FOLDERS, generatedDocs } from '../scripts/generated-docs.js';
import { startGateway } from './support/gateway.ts';

test('the generated files are current; if not, run `npm run docs`', async () => {
  const inFolders = GENERATED_FOLDERS.flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
  const paths = [...inFolders, 'docs/cli.md', 'docs/rules.schema.json', 'src/resources/declared.ts'];
  expect(new Map(paths.map((path) => [path, readFileSync(path, 'utf8')]))).toEqual(await generatedDocs());
});

test.each(builtInPlugins)('the example of $name is accepted without a warning', async ({ name, example }) => {
  await using gw = await startGateway();
  const { status, json } = await gw.admin.tryPut('/routes/1', { uri: '/', plugins: { [name]: example } });
  expect([status, json.warnings]).toEqual([201, undefined]);
});

test('the examples of the stream plugins are accepted without a warning', async () => {
  await using gw = await startGateway({ config: { apisix: { stream_proxy: { tcp: [0] } } } });
  const plugins = Object.fromEntries(builtInStreamPlugins.map(({ name, example }) => [name, example]));
  const { status, json } = await gw.admin.tryPut('/stream_routes/1', { plugins });
  expect([status, json.warnings]).toEqual([201, undefined]);
});
