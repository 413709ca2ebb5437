// The columns that show an object's traffic and health in a list.
import type { KindName } from '../resources/kinds.ts';
import { formatShare } from '../text/wording.ts';
import type { ConnectionFailure } from './diagnosis.ts';
import { FAILING_SHARE, type LiveStatus } from './live-status.ts';
import { TRAFFIC_KINDS, type TrafficKind } from './traffic.ts';

/** Some 4xx are normal. From this share on, they are worth a look. */
const NOTABLE_4XX_SHARE = 0.25;
const FAILURES: Readonly<Record<ConnectionFailure, string>> = {
  refused: 'refused',
  unreachable: 'unreach.',
  timed_out: 'timeout',
  tls: 'TLS',
  dns: 'DNS',
  reset: 'reset',
  bad_response: 'not HTTP',
};

export interface LiveCell {
  readonly text: string;
  readonly tone?: 'dim' | 'good' | 'warning' | 'bad' | undefined;
}

export interface LiveColumn {
  readonly heading: string;
  /** These two are as in a `ColumnHint`. */
  readonly rank: number;
  readonly shape?: 'state';
  /** No cell is wider. */
  readonly width: number;
  cell(status: LiveStatus): LiveCell;
  /** The larger, the busier or the worse. */
  sortKey(status: LiveStatus): number;
}

const NOTHING: LiveCell = { text: '-', tone: 'dim' };

const RATE: LiveColumn = {
  heading: 'REQ/S',
  rank: 3,
  width: 5,
  cell: ({ perSecond }) => (perSecond === 0 ? NOTHING : { text: brief(perSecond) }),
  sortKey: ({ perSecond }) => perSecond,
};

export const SERVER_ERRORS: LiveColumn = {
  heading: '5XX',
  rank: 2,
  width: 4,
  cell: ({ figures, share5xx }) => shareCell(figures && share5xx, share5xx >= FAILING_SHARE ? 'bad' : 'warning'),
  sortKey: ({ share5xx, isFailing }) => Number(isFailing) + share5xx,
};

const CLIENT_ERRORS: LiveColumn = {
  heading: '4XX',
  rank: 6,
  width: 4,
  cell: ({ figures, share4xx }) =>
    shareCell(figures && share4xx, share4xx >= NOTABLE_4XX_SHARE ? 'warning' : undefined),
  sortKey: ({ share4xx }) => share4xx,
};

const LATENCY: LiveColumn = {
  heading: 'P95',
  rank: 5,
  width: 5,
  cell({ figures: { p95_ms: ms } = {} }) {
    if (ms === undefined) return NOTHING;
    return { text: ms >= 999.5 ? `${brief(ms / 1000)}s` : `${brief(ms)}ms` };
  },
  sortKey: ({ figures }) => figures?.p95_ms ?? -1,
};

const HEALTH: LiveColumn = {
  heading: 'HEALTH',
  rank: 4,
  shape: 'state',
  width: 10,
  cell({ health, isFailing }) {
    if (!health) return NOTHING;
    const { nodes, down, isChecked, failure } = health;
    const up = `${nodes - down}/${nodes}${nodes < 100 ? ' up' : ''}`;
    if (down > 0 && down < nodes) return { text: `◐ ${up}`, tone: 'warning' };
    if (down === 0 && !failure) return isChecked ? { text: `● ${up}`, tone: 'good' } : NOTHING;
    const what = failure ? FAILURES[failure] : up;
    return isFailing ? { text: `✗ ${what}`, tone: 'bad' } : { text: `◐ ${what}`, tone: 'warning' };
  },
  sortKey: ({ health }) => (health ? health.down / (health.nodes || 1) + Number(health.failure !== undefined) : -1),
};

export function hasTraffic(kind: KindName): kind is TrafficKind {
  return (TRAFFIC_KINDS as readonly KindName[]).includes(kind);
}

export function liveColumnsOf(kind: KindName): LiveColumn[] {
  if (!hasTraffic(kind)) return [];
  const hasNodes = kind !== 'consumer' && kind !== 'consumer_group';
  return [RATE, CLIENT_ERRORS, SERVER_ERRORS, LATENCY, ...(hasNodes ? [HEALTH] : [])];
}

function shareCell(share: number | undefined, tone: LiveCell['tone']): LiveCell {
  if (share === undefined) return NOTHING;
  return { text: formatShare(share, 1), tone: share === 0 ? 'dim' : tone };
}

/** `0.4`, `37`, `1204`, `12k`. */
function brief(value: number): string {
  return value >= 9999.5 ? `${Math.round(value / 1000)}k` : value.toFixed(value < 9.95 ? 1 : 0);
}
