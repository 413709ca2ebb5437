// The metrics that describe the gateway as a whole, under APISIX's names.

import { hostname } from 'node:os';
import { type KindName, kinds } from '../../src/resources/kinds.ts';
import { APISIX_VERSION } from '../../src/version.ts';
import type { Catalog } from '../rules/catalog.ts';
import type { Store } from '../store/store.ts';
import type { Reading } from '../telemetry/metrics/exposition.ts';
import { gauge } from '../telemetry/metrics/traffic-families.ts';
import { isUp } from '../upstream/health/board.ts';
import type { HealthMonitor } from '../upstream/health/monitor.ts';

const MODIFY_INDEXES = gauge('etcd_modify_indexes', 'The latest revision of each kind of object');
const REACHABLE = gauge('etcd_reachable', 'Whether the store is in order: 1 or 0');
const NODE_INFO = gauge('node_info', 'The machine that the gateway runs on');
const UPSTREAM_STATUS = gauge('upstream_status', 'Whether a checked node is healthy: 1 or 0');

const INDEXED: readonly KindName[] = [
  'consumer',
  'global_rule',
  'proto',
  'route',
  'service',
  'ssl',
  'stream_route',
  'upstream',
];

export function gatewayReadings(store: Store, catalog: Catalog, monitor: HealthMonitor): Reading[] {
  const indexes = INDEXED.map((kind): [string, number] => {
    let latest = 0;
    for (const { modifiedIndex } of catalog.all(kind)) latest = Math.max(latest, modifiedIndex);
    return [kinds[kind].collection, latest];
  });
  indexes.push(
    ['max_modify_index', Math.max(...indexes.map(([, index]) => index))],
    ['prev_index', store.revision],
    ['x_etcd_index', store.revision],
  );
  const health = monitor.describe().flatMap(({ name, nodes }) =>
    nodes.map(({ ip, port, status }) => ({
      family: UPSTREAM_STATUS,
      labels: { name, ip, port: String(port) },
      value: Number(isUp(status)),
    })),
  );
  return [
    ...indexes.map(([key, value]) => ({ family: MODIFY_INDEXES, labels: { key }, value })),
    { family: REACHABLE, labels: {}, value: Number(store.problem === undefined) },
    { family: NODE_INFO, labels: { hostname: hostname(), version: APISIX_VERSION }, value: 1 },
    ...health,
  ];
}
