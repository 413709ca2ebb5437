import { existsSync, readFileSync } from 'node:fs';

/** The source of a module that gw brings, by the name that `require` takes. */
export function librarySource(name: string): string | undefined {
  if (!/^[\w-]+(\.[\w-]+)*$/.test(name)) return undefined;
  const file = new URL(`lib/${name.replaceAll('.', '/')}.lua`, import.meta.url);
  return existsSync(file) ? readFileSync(file, 'latin1') : undefined;
}
