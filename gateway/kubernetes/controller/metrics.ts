import type { Labels, MetricFamily } from '../../sdk/metrics.ts';
import { expose, type Reading } from '../../telemetry/metrics/exposition.ts';
import { MetricStore } from '../../telemetry/metrics/store.ts';

const PREFIX = 'gw_controller_';
const counter = (name: string, help: string): MetricFamily => ({ name, help, type: 'counter' });
const gauge = (name: string, help: string): MetricFamily => ({ name, help, type: 'gauge' });

const FAMILIES = {
  adminWrites: counter('admin_writes_total', 'Writes and deletions sent to the Admin API'),
  clusterWrites: counter('cluster_writes_total', 'Statuses and Events sent to the API server'),
  resyncs: counter('resyncs_total', "Readings of all of the gateway's rules"),
  watchErrors: counter('watch_errors_total', 'Lists and watches that failed'),
  leader: gauge('leader', '1 while this controller is the one that writes'),
  gatewayUp: gauge('gateway_up', '1 while the leader reaches the Admin API'),
  cacheCurrent: gauge('cache_current', '1 while every kind is listed and watched'),
  objects: gauge('objects', 'Kubernetes objects in the cache'),
  unsyncedObjects: gauge('unsynced_objects', 'Objects that are not served as written'),
  queueDepth: gauge('queue_depth', 'Keys that wait for their turn'),
};

type MetricName = keyof typeof FAMILIES;

export function reading(name: MetricName, value: number | boolean, labels: Labels = {}): Reading {
  return { family: FAMILIES[name], labels, value: Number(value) };
}

export class Metrics {
  readonly #counts = new Map<string, Reading>();

  count(name: MetricName, labels: Labels): void {
    const key = JSON.stringify([name, labels]);
    this.#counts.set(key, reading(name, (this.#counts.get(key)?.value ?? 0) + 1, labels));
  }

  scrape(gauges: readonly Reading[]): Promise<Buffer> {
    return expose(new MetricStore(0, () => false), [...this.#counts.values(), ...gauges], PREFIX);
  }
}
