// Finds the libraries whose code is in the bundler's output.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SELF = 'scripts/bundled-libraries.js';
const PACKAGE_FOLDER = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;
const LICENCE_FILE = /^((un)?licen[cs]e|notice)/i;
/** How every WebAssembly module starts, in base64. */
const WASM = 'AGFzbQEAAAA';

/**
 * Code that a package has copied into its own files, where neither the bundler nor npm sees it. `mark` finds the copy,
 * and captures its version and licence text where it states them. The copy's version can differ from the lockfile's.
 */
const VENDORED = {
  '@xterm/headless': [{ name: 'vscode', mark: /DisposableStore/, purl: 'pkg:github/microsoft/vscode' }],
  'json-p3': [{ name: 'iregexp-check', mark: /iregexp-check version (?<version>\S+)(?<text>.*?)\*\//s }],
  'jsonpath-plus': [
    { name: 'jsep', mark: /class Jsep .*?get version\(\).*?return '(?<version>[^']+)'/s, isInstalled: true },
    { name: '@jsep-plugin/assignment', mark: /name: 'assignment'/, isInstalled: true },
    { name: '@jsep-plugin/regex', mark: /name: 'regex'/, isInstalled: true },
  ],
  undici: [{ name: 'llhttp', mark: new RegExp(WASM), purl: 'pkg:github/nodejs/llhttp' }],
};
/** Of each entry above. */
const VENDORED_LICENCE = 'MIT';
/** Packages whose WebAssembly is their own code. */
const OWN_WASM = ['yoga-layout'];
/** The copyright of libraries that come without their licence file. Each is under the MIT licence. */
const COPYRIGHTS = {
  '@xterm/headless': 'Copyright (c) 2014-2024 The xterm.js authors. Copyright (c) 2012-2013, Christopher Jeffrey.',
  llhttp: 'Copyright Fedor Indutny, 2018.',
  vscode: 'Copyright (c) Microsoft Corporation.',
  'yoga-layout': 'Copyright (c) Meta Platforms, Inc. and affiliates.',
};

const read = (file) => readFileSync(file, 'utf8');
const npmPurl = (name, version) => `pkg:npm/${name.replace('@', '%40')}${version ? `@${version}` : ''}`;

/** Gives `{ name, version, license, purl, texts, vendoredBy }` for each, in the order of their purls. */
export function bundledLibraries(output) {
  const filesByPackage = new Map();
  for (const [file, { renderedLength }] of output.flatMap(({ modules = {} }) => Object.entries(modules))) {
    const folder = PACKAGE_FOLDER.exec(file)?.[0];
    if (folder && renderedLength > 0) filesByPackage.set(folder, [...(filesByPackage.get(folder) ?? []), file]);
  }
  const libraries = [...filesByPackage].flatMap(([folder, files]) => {
    const { name, version, license } = JSON.parse(read(join(folder, 'package.json')));
    if (typeof license !== 'string') throw new Error(`${name} names no licence, so it cannot be bundled.`);
    const library = { name, version, license, purl: npmPurl(name, version), texts: licenceTexts(folder, files) };
    return [library, ...vendoredBy(library, files.sort().map(read).join('\n'))];
  });
  const byPurl = new Map(libraries.map((library) => [library.purl, library]));
  return [...byPurl.keys()].sort().map((purl) => withNotice(byPurl.get(purl)));
}

function withNotice(library) {
  if (library.texts.length > 0) return library;
  const copyright = COPYRIGHTS[library.name];
  if (!copyright) throw new Error(`${library.name} has no licence file. Add it to COPYRIGHTS in ${SELF}.`);
  return {
    ...library,
    texts: [`${copyright}\nThe terms of the MIT licence are given in full elsewhere in this file.`],
  };
}

/** A part of a package can have a licence of its own, in a folder above its files. */
function licenceTexts(root, files = []) {
  const folders = new Set([root, ...files.map(dirname)]);
  for (const folder of folders) if (folder !== root) folders.add(dirname(folder));
  return [...folders].sort().flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => LICENCE_FILE.test(name))
      .sort()
      .map((name) => read(join(folder, name))),
  );
}

function vendoredBy(owner, source) {
  const fix = `Correct VENDORED in ${SELF}.`;
  const copies = VENDORED[owner.name] ?? [];
  if (source.includes(WASM) && !OWN_WASM.includes(owner.name) && !copies.some(({ mark }) => mark.test(WASM)))
    throw new Error(`${owner.name} has WebAssembly in it, which the list of bundled libraries would miss. ${fix}`);
  return copies.map(({ name, mark, purl, isInstalled }) => {
    const found = mark.exec(source);
    if (!found) throw new Error(`${name} is no longer found in ${owner.name}. ${fix}`);
    const { version, text } = found.groups ?? {};
    const stated = text ? [text.replace(/^ \* ?/gm, '').trim()] : [];
    const texts = isInstalled ? licenceTexts(join('node_modules', name)) : stated;
    return { name, version, license: VENDORED_LICENCE, purl: purl ?? npmPurl(name, version), texts, vendoredBy: owner };
  });
}
