import type { FaultEffect, GatewayStatus } from '../../src/client/types.ts';
import { describeKey } from '../../src/resources/keys.ts';

const MOST_NAMED = 3;
const EFFECTS: Record<FaultEffect, string> = {
  refusing: 'cannot be used',
  last_good_version: 'the last good version serves',
  skipping_plugins: 'a missing plugin is skipped',
};

/** A row for each way in which objects do not serve as they are written. */
export function faultRows(faulty: GatewayStatus['faulty']): [string, string][] {
  return Object.entries(faulty ?? {}).map(([effect, { count, keys }]) => {
    const names = keys.slice(0, MOST_NAMED).map(describeKey).join(', ');
    const more = count > MOST_NAMED ? ` and ${count - MOST_NAMED} more` : '';
    return ['Faulty', `${names}${more}: ${EFFECTS[effect as FaultEffect] ?? effect}; see gw doctor`];
  });
}
