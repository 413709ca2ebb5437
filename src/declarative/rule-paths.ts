import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { GwError } from '../errors.ts';

/** The files that these paths name. A folder stands for the YAML and JSON files in and under it, hidden ones aside. */
export function filesIn(paths: readonly string[]): string[] {
  const files = paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const found = under(path);
    if (found.length > 0) return found;
    throw new GwError('BAD_FILE', `${path} has no .yaml, .yml or .json files.`, { fix: 'Check the path.' });
  });
  return [...new Map(files.map((file) => [resolve(file), file])).values()];
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
}

/** Links to folders are not followed: they may lead in a circle. */
function under(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? under(path) : /\.(ya?ml|json)$/i.test(path) ? [path] : [];
    });
}
