import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { ServeFlags } from './settings.ts';

/** A relative path in config.yaml starts at that file's folder. Without the file, it starts where gw was started. */
export function inConfigFolder({ config = '' }: ServeFlags, path: string): string {
  return resolve(dirname(config), path);
}

/** What APISIX_PROFILE adds to the names of config.yaml and apisix.yaml. */
export function profileSuffix({ APISIX_PROFILE: profile }: NodeJS.ProcessEnv): string {
  return profile ? `-${profile}` : '';
}

/** A config.yaml stands for the profile's file beside it, if there is one. Any other name is taken as it is. */
export function withProfile(flags: ServeFlags, environment: NodeJS.ProcessEnv): ServeFlags {
  const suffix = profileSuffix(environment);
  if (!suffix || flags.config === undefined || basename(flags.config) !== 'config.yaml') return flags;
  const config = join(dirname(flags.config), `config${suffix}.yaml`);
  return existsSync(config) ? { ...flags, config } : flags;
}
