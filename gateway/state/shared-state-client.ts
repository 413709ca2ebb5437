import type { Log } from '../base/log.ts';
import type { Settings } from '../settings/settings.ts';
import { BreakerBoard } from './breakers.ts';
import { DiskZone } from './cache/disk-zone.ts';
import { MemoryZone } from './cache/memory-zone.ts';
import type { KeeperLink } from './shared-state-link.ts';
import type { SharedState } from './shared-state.ts';

/** One process's handles on what the keeper has. */
export function keptState(
  { cacheZones: settings, workers }: Settings,
  keeper: KeeperLink,
  log: Log,
): Pick<SharedState, 'breakers' | 'cacheZones'> {
  const board = new BreakerBoard({
    isOpen: (key) => keeper.ask('isOpen', key),
    report: (...outcome) => keeper.tell('reportOutcome', ...outcome),
  });
  const cacheZones = new Map(
    settings.map((zone) => [
      zone.name,
      zone.disk ? new DiskZone(zone, zone.disk, keeper, log) : new MemoryZone(zone, workers, keeper),
    ]),
  );
  keeper.listen((news) => {
    if (news.type === 'breaker') board.hear(news);
    else (cacheZones.get(news.zone) as MemoryZone).forget(news.name);
  });
  return { breakers: (scope, policy) => board.breakers(scope, policy), cacheZones };
}
