// Joins the program into a few files: Node spends more on finding and reading 700 modules than on running them.
// The libraries that every start needs are joined in too, and so are devDependencies. `dependencies` stay outside.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'rolldown';
import { precompiledModule } from './precompile.js';

const FOLDER = 'dist/bundle';
/** All output is in the one folder, so that a module finds these, and Lua's library, beside itself. */
const ENTRIES = [
  'cli/main.ts',
  'gateway/server/workers/worker-main.ts',
  'gateway/server/thread-main.ts',
  'gateway/plugins/api.ts',
  'gateway/server/user-plugins/testing.ts',
  'gateway/server/server.ts',
  'gateway/store/rules-file-thread.ts',
  'src/client/client.ts',
  'workshop/services/demo-main.ts',
  'workshop/stacks/embedded/daemon-main.ts',
  'workshop/stacks/gateway-main.ts',
];

/** Most starts use none of these, so each loads when something of it is first read. */
const DEFERRED =
  /^(?:let|const) (node_\w+|require_yaml\S*) = require\(("(?:node:(?:https?|http2|tls|zlib|dgram|dns\/promises|child_process)|\.\/yaml-[^"]+)")\);$/gm;

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));
const write = (name, text) => writeFileSync(join(FOLDER, name), text);
const outside = Object.keys(readJson('package.json').dependencies);
const isOutside = (id) => id.startsWith('node:') || outside.some((name) => id === name || id.startsWith(`${name}/`));

// CommonJS, since only a script's compiled code can be kept: see src/bundle-loader.ts.
const { output } = await build({
  input: Object.fromEntries(ENTRIES.map((file) => [basename(file, '.ts'), file])),
  platform: 'node',
  external: isOutside,
  resolve: { mainFields: ['module', 'main'] },
  plugins: [
    { name: 'precompile', load: (file) => (basename(file) === 'precompiled.ts' ? precompiledModule() : null) },
    {
      name: 'defer',
      renderChunk: (code) =>
        code.replace(DEFERRED, (line, name, id) =>
          code.includes(`__toESM(${name}`) ? line : `const ${name} = __defer(${id});`,
        ),
    },
    {
      name: 'import through the loader',
      renderChunk: (code) =>
        code.replace(/\bimport\("([^"]+)"\)/g, (call, id) => (isOutside(id) ? `__import("${id}")` : call)),
    },
  ],
  output: {
    dir: FOLDER,
    format: 'cjs',
    strict: true,
    comments: false,
    entryFileNames: '[name]-[hash].cjs',
    chunkFileNames: '[name]-[hash].cjs',
  },
});

cpSync('gateway/lua/lib', join(FOLDER, 'lib'), { recursive: true });
cpSync('gateway/server/workers/worker-start.cjs', join(FOLDER, 'worker-start.cjs'));
write(
  'loader.js',
  `${readFileSync('dist/src/bundle-loader.js', 'utf8')}export const load = bundleLoader(import.meta.dirname);\n`,
);
for (const { name, fileName, exports } of output.filter(({ isEntry }) => isEntry))
  write(
    `${name}.js`,
    `import { load } from './loader.js';\nexport const { ${exports.join(', ')} } = load('${fileName}');\n`,
  );

const packages = output
  .flatMap(({ moduleIds = [] }) => moduleIds)
  .flatMap((file) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? []);
const notices = [...new Set(packages)].sort().map((folder) => {
  const { name, version, license } = readJson(join(folder, 'package.json'));
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8'));
  return [`== ${name} ${version} (${license})`, ...texts].join('\n\n');
});
write('LICENSES.txt', notices.join('\n\n'));
