import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { commonFields } from '../gateway/pipeline/instance.ts';
import { builtInPlugins } from '../gateway/plugins/built-in.ts';
import { pluginPages } from '../scripts/plugin-pages.js';
import { startGateway } from './support/gateway.ts';

test('the plugin pages are current; if not, run `npm run docs`', () => {
  const onDisk = readdirSync('docs/plugins').map((name) => [name, readFileSync(`docs/plugins/${name}`, 'utf8')]);
  expect(new Map(onDisk)).toEqual(pluginPages(builtInPlugins, commonFields));
});

test.each(builtInPlugins)('the example of $name is accepted without a warning', async ({ name, example }) => {
  await using gw = await startGateway();
  const { status, json } = await gw.admin.tryPut('/routes/1', { uri: '/', plugins: { [name]: example } });
  expect([status, json.warnings]).toEqual([201, undefined]);
});
