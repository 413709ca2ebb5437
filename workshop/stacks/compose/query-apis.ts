// What Prometheus, Loki and Jaeger have collected, by their HTTP APIs.
import { askJson } from '../http.ts';
import { isMarked, MARK_PATTERN } from '../marks.ts';
import { type Ports, urlAt } from '../names.ts';
import type { Labels, LogEntry, Signals, TraceSpan } from '../stack.ts';

const MOST = '1000';

type Pair = { key: string; value: unknown };
type PrometheusVector = { result: { value: [time: number, value: string] }[] };
type LokiStreams = { result: { stream: Labels; values: [nanoseconds: string, line: string][] }[] };
type JaegerTrace = {
  spans: { traceID: string; operationName: string; startTime: number; duration: number; tags: Pair[] }[];
};

const newestFirst = (a: { time: number }, b: { time: number }): number => b.time - a.time;

async function query<T>(name: string, port: number | undefined, path: string, args: Labels = {}): Promise<T> {
  return (await askJson<{ data: T }>(name, urlAt(port), { path: `${path}?${new URLSearchParams(args)}` })).data;
}

export class QueryApis implements Signals {
  /** A few of Prometheus's scrapes. */
  readonly lagMs = 6000;
  readonly #ports: Ports;

  constructor(ports: Ports) {
    this.#ports = ports;
  }

  async total(metric: string): Promise<number> {
    const { prometheus } = this.#ports;
    const { result } = await query<PrometheusVector>('Prometheus', prometheus, '/api/v1/query', {
      query: `sum(${metric})`,
    });
    return Number(result[0]?.value[1] ?? 0);
  }

  async logs(text?: string): Promise<LogEntry[]> {
    // A query needs a label, and Loki gives every stream this one.
    const filter = text === undefined ? `!~ "${MARK_PATTERN}"` : `|= ${JSON.stringify(text)}`;
    const args = { query: `{service_name=~".+"} ${filter}`, limit: MOST };
    const { result } = await query<LokiStreams>('Loki', this.#ports.loki, '/loki/api/v1/query_range', args);
    return result
      .flatMap(({ stream, values }) =>
        values.map(([time, line]) => ({ time: Number(time) / 1e6, labels: stream, line })),
      )
      .sort(newestFirst);
  }

  async spans(path?: string): Promise<TraceSpan[]> {
    const { jaegerUi } = this.#ports;
    const services = (await query<string[] | null>('Jaeger', jaegerUi, '/api/services')) ?? [];
    const args = { limit: MOST, ...(path !== undefined && { tags: JSON.stringify({ 'url.path': path }) }) };
    const found: TraceSpan[] = [];
    // Jaeger traces its own queries.
    for (const service of services.filter((name) => !name.startsWith('jaeger'))) {
      const traces = await query<JaegerTrace[] | null>('Jaeger', jaegerUi, '/api/traces', { service, ...args });
      for (const { traceID, operationName, startTime, duration, tags } of (traces ?? []).flatMap(
        ({ spans }) => spans,
      )) {
        const attributes = Object.fromEntries(tags.map(({ key, value }) => [key, String(value)]));
        found.push({
          time: startTime / 1000,
          ms: duration / 1000,
          traceId: traceID,
          name: operationName,
          service,
          attributes,
        });
      }
    }
    return found.filter((span) => path !== undefined || !isMarked(span)).sort(newestFirst);
  }
}
