// Runs the files of gw's bundle, and keeps V8's compiled code for each beside them. Compiling is half of a start,
// and Node 20 has no cache of its own. Where that folder cannot be written, each start compiles.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';

/** By then a gateway has run what a start needs, and V8 keeps the code of what has run. */
const SAVE_AFTER_MS = 2000;

/** Gives the function that loads a file of the bundle in `folder`. Their names change with their contents. */
export function bundleLoader(folder: string): (name: string) => unknown {
  // V8 refuses code that was compiled under other flags, which the tag stands for. `serve` sets some as it starts.
  const currentCache = (): string =>
    join(folder, '.cache', `${process.version}-${process.arch}-${cachedDataVersionTag()}`);
  const fromOutside = createRequire(join(folder, 'loader.js'));
  const modules = new Map<string, { exports: unknown }>();
  const imported = new Map<string, unknown>();
  const unsaved = new Map<string, { script: Script; cacheFolder: string }>();

  function save(): void {
    try {
      for (const [name, { script, cacheFolder }] of unsaved) {
        if (cacheFolder !== currentCache()) continue;
        mkdirSync(cacheFolder, { recursive: true });
        // V8 does not check that what it is given is whole.
        const draft = join(cacheFolder, `${name}.${process.pid}`);
        writeFileSync(draft, script.createCachedData(), { flush: true });
        renameSync(draft, join(cacheFolder, name));
      }
    } catch {
      // The cache only saves time.
    }
    unsaved.clear();
  }
  process.on('exit', save);
  setTimeout(save, SAVE_AFTER_MS).unref();

  function readCache(file: string): Buffer | undefined {
    try {
      return readFileSync(file);
    } catch {
      return undefined;
    }
  }

  /** A package that awaits as it loads cannot be required, unless it was imported first. */
  const require = (id: string): unknown =>
    imported.get(id) ?? (id.startsWith('./') ? load(id.slice(2)) : fromOutside(id));

  /** Code from V8's cache cannot `import()` by itself. */
  async function importPackage(id: string): Promise<unknown> {
    const namespace: unknown = await import(id);
    if (!id.startsWith('node:')) imported.set(id, namespace);
    return namespace;
  }

  function defer(id: string): object {
    let loaded: Record<PropertyKey, unknown> | undefined;
    function get(_: object, name: PropertyKey): unknown {
      loaded ??= require(id) as typeof loaded;
      return loaded?.[name];
    }
    return new Proxy({}, { get });
  }

  function load(name: string): unknown {
    const known = modules.get(name);
    if (known) return known.exports;
    const module = { exports: {} };
    modules.set(name, module);
    const [filename, cacheFolder] = [join(folder, name), currentCache()];
    const cachedData = readCache(join(cacheFolder, name));
    const source = `(function (exports, require, module, __filename, __dirname, __import, __defer) {${readFileSync(filename, 'utf8')}\n})`;
    const script = new Script(source, { filename, cachedData });
    if (!cachedData || script.cachedDataRejected) unsaved.set(name, { script, cacheFolder });
    script.runInThisContext()(module.exports, require, module, filename, folder, importPackage, defer);
    return module.exports;
  }
  return load;
}
