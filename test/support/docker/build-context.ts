// The files that a build may copy.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

/** Matches a path that the pattern names, and all under it. The first group is the part that it names. */
export function patternOf(glob) {
  if (/\*\*|[![\]?\\$]/.test(glob)) throw new Error(`The replay does not know the pattern ${glob}`);
  const literals = posix.join('/', glob, '.').slice(1).split('*');
  return new RegExp(`^(${literals.map((text) => text.replace(/[^\w/]/g, '\\$&')).join('[^/]*')})(?:/|$)`);
}

/** Every file and folder that .dockerignore leaves in, each folder before what it holds. */
export function contextPaths(context) {
  const file = join(context, '.dockerignore');
  const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
  const ignored = lines.filter((line) => /^[^#]/.test(line.trim())).map((line) => patternOf(line.trim()));
  const walk = (folder) =>
    readdirSync(join(context, folder), { withFileTypes: true }).flatMap((entry) => {
      const path = posix.join(folder, entry.name);
      if (ignored.some((pattern) => pattern.test(path))) return [];
      return entry.isDirectory() ? [path, ...walk(path)] : [path];
    });
  return walk('');
}
