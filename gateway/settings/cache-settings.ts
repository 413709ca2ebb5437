import { join } from 'node:path';
import { GwError } from '../../src/errors.ts';
import { bytes, milliseconds } from '../base/units.ts';
import type { ZoneSettings } from '../state/cache/zone.ts';
import { inConfigFolder } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import type { ServeFlags } from './settings.ts';

type Zone = NonNullable<NonNullable<NonNullable<Config['apisix']>['proxy_cache']>['zones']>[number];

const DEFAULT_ZONES: readonly Zone[] = [{ name: 'disk_cache_one', disk_size: '1G' }, { name: 'memory_cache' }];

export function cacheZones(flags: ServeFlags, config: Config, dataDir: string): ZoneSettings[] {
  const { cache_ttl = 10, zones = DEFAULT_ZONES } = config.apisix?.proxy_cache ?? {};
  const resolved = zones.map(({ name, memory_size = '50m', disk_size, disk_path, cache_levels }): ZoneSettings => {
    const disk = {
      path: disk_path === undefined ? join(dataDir, 'cache', name) : inConfigFolder(flags, disk_path),
      bytes: bytes(disk_size ?? '1G'),
      levels: String(cache_levels ?? '1:2')
        .split(':')
        .map(Number),
    };
    return {
      name,
      memoryBytes: bytes(memory_size),
      disk: (disk_size ?? disk_path ?? cache_levels) === undefined ? undefined : disk,
      defaultLifeMs: milliseconds(cache_ttl),
    };
  });
  refuseTwice('name', flags, resolved, ({ name }) => name);
  refuseTwice('disk_path', flags, resolved, ({ disk }) => disk?.path);
  return resolved;
}

function refuseTwice(
  field: string,
  flags: ServeFlags,
  zones: readonly ZoneSettings[],
  read: (zone: ZoneSettings) => string | undefined,
): void {
  const twice = zones.map(read).find((value, index, all) => value !== undefined && all.indexOf(value) < index);
  if (twice === undefined) return;
  throw new GwError('BAD_CONFIG', `Two of apisix.proxy_cache.zones in ${flags.config} have the ${field} ${twice}.`, {
    fix: 'Give each zone its own.',
  });
}
