import { createProgram } from '../dist/cli/program.js';
import { commonFields } from '../dist/gateway/pipeline/instance.js';
import { builtInPlugins, builtInStreamPlugins } from '../dist/gateway/plugins/built-in.js';
import { offlineFileSchema } from '../dist/gateway/server/offline.js';
import { cliPage } from './cli-page.js';
import { crdFiles } from './crds.js';
import { declaredModule } from './declared.js';
import { pluginPages } from './plugin-pages.js';

/** Nothing else is in these. */
export const GENERATED_FOLDERS = ['docs/plugins', 'deploy/helm/gw/crds'];

/** From paths in the project to their text. */
export async function generatedDocs() {
  return new Map([
    ...[...pluginPages(builtInPlugins, builtInStreamPlugins, commonFields)].map(([name, text]) => [
      `docs/plugins/${name}`,
      text,
    ]),
    ['src/resources/declared.ts', declaredModule(builtInPlugins)],
    ['docs/cli.md', cliPage(await createProgram())],
    ...crdFiles().map(([name, text]) => [`deploy/helm/gw/crds/${name}`, text]),
    ['docs/rules.schema.json', `${JSON.stringify(await offlineFileSchema({}))}\n`],
  ]);
}
