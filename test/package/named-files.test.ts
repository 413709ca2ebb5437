// What ships names only what ships.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { posix } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { tempFolder } from '../support/folders.ts';

const { name, dependencies, scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
const fromRoot = (path) => path;
const beside = (path, file) => posix.join(posix.dirname(file), path);

let paths;
beforeAll(() => {
  const listing = execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], { stdio: 'pipe' });
  paths = JSON.parse(listing)[0].files.map(({ path }) => path);
}, 90_000);

function named(files, pattern) {
  const found = paths
    .filter((file) => files.test(file))
    .flatMap((file) => [...readFileSync(file, 'utf8').matchAll(pattern)].map(([, path]) => ({ file, path })));
  expect(found).not.toEqual([]);
  return found;
}

const BUNDLE = /^dist\/bundle\/[^/]+js$/;

test.each([
  ['the bundle, in the package', BUNDLE, /\binPackage\("([^"]+)"\)/g, fromRoot],
  ['the bundle, to be loaded', BUNDLE, /\b(?:require|load)\(["'](?:\.\/)?([\w-]+\.cjs)["']\)/g, beside],
  ['the bundle, to be started', BUNDLE, /new URL\("([\w./-]+\.[cm]?js)",/g, beside],
  ['COPY', /Dockerfile$/, /^COPY ([^\s*]+) /gm, fromRoot],
  ['an entrypoint', /^workshop\/stacks\//, /[\s"]\/gw\/([\w/.-]+)/g, fromRoot],
  ['a mount', /docker-compose\.yml$/, /source: \$\{\w+:-\.\}\/(\S+)/g, beside],
  ['the chart and the unit', /^deploy\//, /\b(docs\/[\w/-]+\.md)/g, fromRoot],
  // The manual may also point into the source, which only a clone has.
  ['the manual', /\.md$/, /\]\((?!\w+:|#|(?:\.\.\/)*(?:gateway|src|cli|tui|test|bench|scripts)\b)([^)#\s]+)/g, beside],
])('the files that are named by %s are in the package', (_, files, pattern, resolve) => {
  const ships = (wanted) => paths.some((path) => path === wanted || path.startsWith(posix.join(wanted, '/')));
  expect(named(files, pattern).filter(({ file, path }) => !ships(resolve(path, file)))).toEqual([]);
});

test('the bundle loads no package that an install leaves out', () => {
  // Not in a string: Ajv has code as text. A name with a dot is a Lua module.
  const loads = /(?<!['`])(?:\brequire(?:\$\d+)?|__import|\.href\)(?:\.resolve)?)\("((?:@[\w-]+\/)?[\w-]+)["/]/g;
  const isInstalled = (id) => id === name || id in dependencies || isBuiltin(id);
  expect(named(BUNDLE, loads).filter(({ path }) => !isInstalled(path))).toEqual([]);
});

test('npm can prepare an unpacked tarball, which has nothing to build with', () => {
  expect(spawnSync(scripts.prepare, { shell: true, cwd: tempFolder() }).status).toBe(0);
});
