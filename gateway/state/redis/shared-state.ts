import { hash } from 'node:crypto';
import type { Share, SharedResource } from '../../base/shared-resources.ts';
import { keyValueStoreOver } from '../key-value-store.ts';
import type { Counters, MachineState, SharedState } from '../shared-state.ts';
import { RedisClient } from './client.ts';
import type { RedisTarget } from './target.ts';

const MAX_KEY_LENGTH = 128;

/** What one plugin instance sees: this machine's state, and any Redis that it names. */
export function withRedis(machine: MachineState, shared: Share, ca: readonly string[] | undefined): SharedState {
  const clientFor = (target: RedisTarget): SharedResource<RedisClient> =>
    shared(`redis ${JSON.stringify(target)}`, () => new RedisClient(target, ca));
  const keyValues: SharedState['keyValues'] = (scope, target) => {
    if (!target) return machine.keyValues(scope);
    const client = clientFor(target);
    return keyValueStoreOver(scope, (call) => client.use((redis) => redis.keyValue(call)));
  };
  return {
    breakers: machine.breakers,
    cacheZones: machine.cacheZones,
    counters: (scope, target) => (target ? countersIn(clientFor(target), scope) : machine.counters(scope)),
    keyValues,
    notes: keyValues,
  };
}

function countersIn(client: SharedResource<RedisClient>, scope: string): Counters {
  const prefix = `gw:${scope.replaceAll(' ', ':')}:`;
  const keyFor = (key: string): string => prefix + (key.length > MAX_KEY_LENGTH ? hash('sha256', key) : key);
  return {
    take: (key, quota) => client.use((redis) => redis.take(keyFor(key), quota)),
    pace: (key, pace) => client.use((redis) => redis.pace(keyFor(key), pace)),
    occupy: (key, limit, lifeMs) =>
      client.use(async (redis) => {
        const slot = await redis.occupy(keyFor(key), limit, lifeMs);
        if (!slot) return undefined;
        // The request may outlast its rule, and closing the client would give its slot away.
        const letGo = client.hold();
        let isHeld = true;
        const release = (): void => {
          slot.release();
          if (isHeld) letGo();
          isHeld = false;
        };
        return { place: slot.place, release };
      }),
  };
}
