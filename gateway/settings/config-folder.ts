import { dirname, resolve } from 'node:path';
import type { ServeFlags } from './settings.ts';

/** A relative path in config.yaml starts at that file's folder. Without the file, it starts where gw was started. */
export function inConfigFolder({ config = '' }: ServeFlags, path: string): string {
  return resolve(dirname(config), path);
}
