import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A path in gw's own package, wherever that is installed. */
export function inPackage(...segments: readonly string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve('gw/package.json')), ...segments);
}
