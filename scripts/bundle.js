// Joins the program into a few files: Node spends more on finding and reading 700 modules than on running them.
// The libraries that every start needs are joined in too, and so are devDependencies. `dependencies` stay outside.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const FOLDER = 'dist/bundle';
/** All output is in the one folder, so that a module finds these, and Lua's library, beside itself. */
const ENTRIES = [
  'cli/main.ts',
  'gateway/workers/worker-main.ts',
  'gateway/plugins/api.ts',
  'gateway/user-plugins/testing.ts',
  'workshop/stacks/embedded/daemon-main.ts',
  'workshop/stacks/gateway-main.ts',
];

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

const { metafile } = await build({
  entryPoints: Object.fromEntries(ENTRIES.map((file) => [basename(file, '.ts'), file])),
  outdir: FOLDER,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: Object.keys(readJson('package.json').dependencies),
  // CommonJS libraries ask for Node's own modules with it.
  banner: {
    js: "import { createRequire as __requireFrom } from 'node:module'; const require = __requireFrom(import.meta.url);",
  },
  metafile: true,
  logLevel: 'warning',
});
cpSync('gateway/lua/lib', join(FOLDER, 'lib'), { recursive: true });

const packages = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const notices = [...new Set(packages)].sort().map((folder) => {
  const { name, version, license } = readJson(join(folder, 'package.json'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`== ${name} ${version} (${license})`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join(
    '\n\n',
  );
});
writeFileSync(join(FOLDER, 'LICENSES.txt'), notices.join('\n\n'));
