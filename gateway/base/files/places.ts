import { readlink, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { errorCode } from '../../../src/errors.ts';

const MAX_LINKS = 40;

/** Whether `path` is `place`, or under it. Both are absolute. */
export function isWithin(place: string, path: string): boolean {
  const way = relative(place, path);
  return way.split(sep, 1)[0] !== '..' && !isAbsolute(way);
}

/** Where an absolute path leads once every link is followed, whether or not something is there yet. */
export async function realPlace(path: string, links = 0): Promise<string> {
  if (links > MAX_LINKS) throw new Error(`${path} is behind too many links`);
  try {
    return await realpath(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' || dirname(path) === path) throw error;
  }
  const folder = await realPlace(dirname(path), links);
  const target = await readlink(path).catch(() => undefined);
  return target === undefined ? join(folder, basename(path)) : realPlace(resolve(folder, target), links + 1);
}
