import type { Log } from '../base/log.ts';
import { BreakerBoard } from './breakers.ts';
import { DiskZone } from './cache/disk-zone.ts';
import { MemoryZone } from './cache/memory-zone.ts';
import type { ZoneSettings } from './cache/zone.ts';
import type { SharedState } from './shared-state.ts';
import type { SharedStateLink } from './shared-state-link.ts';

/** One process's handles on what the primary's `SharedStateServer` holds. */
export function sharedStateClient(
  settings: readonly ZoneSettings[],
  workers: number,
  sharedState: SharedStateLink,
  log: Log,
): Pick<SharedState, 'breakers' | 'cacheZones'> {
  const board = new BreakerBoard({
    isOpen: (key) => sharedState.ask('isOpen', key),
    report: (...outcome) => sharedState.tell('reportOutcome', ...outcome),
  });
  const cacheZones = new Map(
    settings.map((zone) => [
      zone.name,
      zone.disk ? new DiskZone(zone, zone.disk, sharedState, log) : new MemoryZone(zone, workers, sharedState),
    ]),
  );
  sharedState.listen((news) => {
    if (news.type === 'breaker') board.hear(news);
    else (cacheZones.get(news.zone) as MemoryZone).forget(news.name);
  });
  return { breakers: (scope, policy) => board.breakers(scope, policy), cacheZones };
}
