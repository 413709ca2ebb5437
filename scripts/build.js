// Installs and compiles whatever is out of date, so that `npm start` and `npm test` work on a fresh clone.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', process.stderr, process.stderr] });
  if (status !== 0) {
    console.error(`"${command}" failed; see its output above.`);
    process.exit(1);
  }
}

/** Runs `work` unless `stampFile` shows that it has run on these very inputs. */
function whenChanged(inputs, stampFile, work) {
  const hash = createHash('sha256');
  for (const file of inputs) hash.update(file).update(readFileSync(file));
  const stamp = hash.digest('hex');
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;
  work();
  writeFileSync(stampFile, stamp);
}

whenChanged(['package-lock.json'], 'node_modules/.gw-installed', () => {
  console.error('Installing dependencies…');
  // As `prepare`, this inherits the flags of the npm that called it, such as those of `install -g` and `pack --dry-run`.
  const here = '--global=false --location=project --dry-run=false --include=dev --include=optional';
  // Native parts ship as prebuilt packages, so no dependency gets to run code.
  run(`npm ci ${here} --ignore-scripts --no-audit --no-fund`);
});

const sources = JSON.parse(readFileSync('tsconfig.json', 'utf8'))
  .include.flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /\.(tsx?|lua|cjs)$/.test(file))
  .sort();

const steps = ['scripts/bundle.js', 'scripts/public-types.js'];
const parts = ['precompile', 'lazy-libraries', 'bundle-ink', 'bundled-libraries', 'sbom'].map(
  (name) => `scripts/${name}.js`,
);
const recipe = ['tsconfig.json', 'package.json', 'package-lock.json', ...parts, ...steps];

whenChanged([...recipe, ...sources], 'dist/.built', () => {
  console.error('Building…');
  rmSync('dist', { recursive: true, force: true });
  // Types are checked by `npm run typecheck`; starting should be quick.
  run(`"${process.execPath}" node_modules/typescript/bin/tsc --noCheck`);
  for (const file of sources.filter((name) => /\.(lua|cjs)$/.test(name))) cpSync(file, join('dist', file));
  for (const step of steps) run(`"${process.execPath}" ${step}`);
});
