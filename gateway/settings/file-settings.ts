import { join, resolve } from 'node:path';
import { gwHome } from '../../src/home.ts';
import { inPackage } from '../../src/package-root.ts';
import type { AppenderSettings } from '../base/files/appender.ts';
import { inConfigFolder } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import { authorityFiles } from './pem-files.ts';
import type { ServeFlags, Settings } from './settings.ts';

const IN_HOME = ['data', 'running', 'contexts.json', 'workshop/data', 'workshop/stack.json', 'workshop/progress.json'];
const IN_PACKAGE = ['bin', 'dist', 'node_modules', 'package.json'];

/** Where plugins may write: anywhere but in what gw keeps, is configured by, or runs. */
export function fileSettings(
  flags: ServeFlags,
  config: Config,
  { dataDir, scratchDir, store, plugins, node }: Omit<Settings, 'files'>,
  environment: NodeJS.ProcessEnv,
): AppenderSettings {
  const base = inConfigFolder(flags, '.');
  const { cert, key } = (config.deployment?.etcd ?? config.etcd)?.tls ?? {};
  const authorities = authorityFiles(config) ?? [];
  const places = [
    ...[dataDir, scratchDir, node.uidFile, store.type === 'file' && store.path, plugins.flags.config],
    ...[cert, key, ...authorities.filter((file) => file !== 'system')],
    ...plugins.files,
    ...IN_HOME.map((name) => join(gwHome(environment), name)),
    ...IN_PACKAGE.map((name) => inPackage(name)),
  ];
  return { base, reserved: places.flatMap((place) => (place ? resolve(base, place) : [])) };
}
