import { resolve } from 'node:path';
import envPaths from 'env-paths';

/** The folder for everything that gw keeps for one user. */
export function gwHome(environment: NodeJS.ProcessEnv = process.env): string {
  return resolve(environment.GW_HOME || envPaths('gw', { suffix: '' }).data);
}
