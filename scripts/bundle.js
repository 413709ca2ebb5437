// Joins the program into a few files: Node spends more on finding and reading 700 modules than on running them.
// What it uses of devDependencies is joined in too, and listed in sbom.cdx.json. `dependencies` stay outside.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'rolldown';
import { bundleInk } from './bundle-ink.js';
import { bundledLibraries } from './bundled-libraries.js';
import { lazyLibraries } from './lazy-libraries.js';
import { precompiledModule } from './precompile.js';
import { sbomOf } from './sbom.js';

const FOLDER = 'dist/bundle';
const INK = './ink.js';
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
  'workshop/runner/traffic-main.ts',
  'workshop/services/demo-main.ts',
  'workshop/stacks/embedded/daemon-main.ts',
  'workshop/stacks/gateway-main.ts',
];

/** Most starts use none of these, so each loads when something of it is first read. */
const DEFERRED =
  /^(?:let|const) (node_\w+|require_yaml\S*) = require\(("(?:node:(?:https?|http2|tls|zlib|dgram|dns\/promises|child_process)|\.\/yaml-[^"]+)")\);$/gm;

/** What takes the place of packages that the Kubernetes client imports, and gw has no use for. */
const REPLACED = {
  // It loads `punycode`, for which Node 22 prints a warning when the code is outside node_modules.
  'node-fetch': `export default (...args) => fetch(...args);
    export function Headers(init) { return new globalThis.Headers(init); }`,
  // Optional, so it would be looked for among the user's packages.
  'supports-color': 'export {};',
};

const product = JSON.parse(readFileSync('package.json', 'utf8'));
const write = (name, text) => writeFileSync(join(FOLDER, name), text);
const outside = Object.keys(product.dependencies);
const isOutside = (id) => id.startsWith('node:') || outside.some((name) => id === name || id.startsWith(`${name}/`));
const input = Object.fromEntries(ENTRIES.map((file) => [basename(file, '.ts'), file]));

// CommonJS, since only a script's compiled code can be kept: see src/bundle-loader.ts.
const { output } = await build({
  input,
  platform: 'node',
  external: (id) => isOutside(id) || id === 'ink',
  resolve: { mainFields: ['module', 'main'] },
  plugins: [
    { name: 'precompile', load: (file) => (basename(file) === 'precompiled.ts' ? precompiledModule() : null) },
    {
      name: 'replace',
      resolveId: (id) => (Object.hasOwn(REPLACED, id) ? `\0replaced:${id}` : null),
      load: (id) => (id.startsWith('\0replaced:') ? REPLACED[id.split(':')[1]] : null),
    },
    lazyLibraries((id) => isOutside(id) || id === 'gw/package.json'),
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
        code.replace(/\bimport\("([^"]+)"\)/g, (call, id) =>
          isOutside(id) || id === INK ? `__import("${id}")` : call,
        ),
    },
  ],
  output: {
    dir: FOLDER,
    format: 'cjs',
    paths: { ink: INK },
    strict: true,
    comments: false,
    entryFileNames: '[name]-[hash].cjs',
    chunkFileNames: ({ name }) => `${name.replaceAll('.', '-')}-[hash].cjs`,
  },
});
const inkOutput = await bundleInk(join(FOLDER, INK), isOutside);

cpSync('gateway/lua/lib', join(FOLDER, 'lib'), { recursive: true });
cpSync('gateway/server/workers/worker-start.cjs', join(FOLDER, 'worker-start.cjs'));
write(
  'loader.js',
  `${readFileSync('dist/src/bundle-loader.js', 'utf8')}export const load = bundleLoader(import.meta.dirname);\n`,
);
for (const { name, fileName, exports } of output.filter(({ isEntry, name }) => isEntry && name in input))
  write(
    `${name}.js`,
    `import { load } from './loader.js';\nexport const { ${exports.join(', ')} } = load('${fileName}');\n`,
  );

const libraries = bundledLibraries([...output, ...inkOutput]);
const notices = libraries.map(({ name, version, license, texts, vendoredBy }) => {
  const heading = ['==', name, version, `(${license})`, vendoredBy && `in ${vendoredBy.name}`];
  return [heading.filter(Boolean).join(' '), ...texts].join('\n\n');
});
write('LICENSES.txt', notices.join('\n\n'));
write('sbom.cdx.json', `${JSON.stringify(sbomOf(product, libraries), null, 2)}\n`);
