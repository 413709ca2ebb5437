// An object's traffic and health, as cells of a list.
import type { NodeState } from '../resources/effective.ts';
import type { Figures, NodeTraffic } from './traffic.ts';

export function rateText({ requests }: Figures, seconds: number): string {
  const rate = requests / Math.max(1, seconds);
  return rate.toFixed(rate < 10 ? 1 : 0);
}

/** The share of 5xx. A few failures among many are not rounded away. */
export function errorShareText({ requests, status_5xx }: Figures): string {
  const percent = requests === 0 ? 0 : (100 * status_5xx) / requests;
  return percent > 0 && percent < 1 ? '<1%' : `${Math.floor(percent)}%`;
}

/** How many nodes are up, by their health checks and by the tries that have just failed. Nothing if neither tells. */
export function healthText(nodes: readonly NodeState[], failing: readonly NodeTraffic[]): string {
  if (nodes.some(({ status }) => status !== undefined)) {
    const checked = nodes.filter(({ status }) => status !== undefined);
    return `${checked.filter(({ status }) => !status?.includes('unhealthy')).length}/${checked.length} up`;
  }
  return failing.length > 0 ? `${failing.length} failing` : '';
}
