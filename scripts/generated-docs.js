import { createProgram } from '../dist/cli/program.js';
import { offlinePlugins } from '../dist/gateway/offline.js';
import { commonFields } from '../dist/gateway/pipeline/instance.js';
import { builtInPlugins } from '../dist/gateway/plugins/built-in.js';
import { rulesFileSchema } from '../dist/src/declarative/file-schema.js';
import { cliPage } from './cli-page.js';
import { pluginPages } from './plugin-pages.js';

/** From paths under docs/ to their text. */
export async function generatedDocs() {
  return new Map([
    ...[...pluginPages(builtInPlugins, commonFields)].map(([name, text]) => [`plugins/${name}`, text]),
    ['cli.md', cliPage(await createProgram())],
    ['rules.schema.json', `${JSON.stringify(rulesFileSchema(await offlinePlugins({})))}\n`],
  ]);
}
