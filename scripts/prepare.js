// What npm runs when it packs gw, links it or installs it from git: the build, around a repair for one case.
//
// For `npm install -g git+URL`, npm clones gw and runs a second npm in the clone, which inherits -g. That one throws
// away the folder that the first is filling with dependencies, and leaves a link to the clone, which is soon deleted.
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global_prefix: prefix = '', _PACOTE_NO_PREPARE_: preparingFromGit } = process.env;
const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules/gw');
const isMislinked = preparingFromGit && existsSync(installed) && realpathSync(installed) === realpathSync('.');

if (isMislinked) {
  unlinkSync(installed);
  mkdirSync(installed);
}

await import('./build.js');

if (isMislinked) {
  rmSync(join(installed, 'node_modules'), { recursive: true, force: true, maxRetries: 5 });
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  for (const [folder, { dev }] of Object.entries(packages)) {
    if (folder !== '' && !dev && existsSync(folder))
      cpSync(folder, join(installed, folder), { recursive: true, verbatimSymlinks: true });
  }
}
