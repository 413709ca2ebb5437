import type { GatewayStatus } from '../../src/client/types.ts';
import type { Rules } from '../rules/rules.ts';
import type { Store } from '../store/store.ts';

const MOST_NAMED = 20;

/** The objects that do not serve as they are written. */
export function faultyObjects({ faulty }: Rules, { outdated }: Store): GatewayStatus['faulty'] {
  const effects = { refusing: faulty.refusing, last_good_version: outdated, skipping_plugins: faulty.skippingPlugins };
  const found = Object.entries(effects).flatMap(([effect, objects]) =>
    objects?.size ? [[effect, { count: objects.size, keys: [...objects.keys()].slice(0, MOST_NAMED) }]] : [],
  );
  return found.length > 0 ? Object.fromEntries(found) : undefined;
}
