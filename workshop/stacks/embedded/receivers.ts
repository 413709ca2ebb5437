// Take logs as Loki does and traces as Jaeger does, and keep the latest in memory.
import protobuf from 'protobufjs';
import { type Answer, type Call, refusal } from '../../services/service.ts';
import { isMarked } from '../marks.ts';
import type { Labels, LogEntry, TraceSpan } from '../stack.ts';

const MOST_KEPT = 1000;

/** The fields of OTLP that the workshop shows. */
const TraceRequest = protobuf
  .parse(`syntax = "proto3";
    message TraceRequest { repeated ResourceSpans resources = 1; }
    message ResourceSpans { Resource resource = 1; repeated ScopeSpans scopes = 2; }
    message Resource { repeated Attribute attributes = 1; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span { bytes trace = 1; string name = 5; fixed64 start = 7; fixed64 end = 8; repeated Attribute attributes = 9; }
    message Attribute { string key = 1; Value value = 2; }
    message Value { oneof any { string text = 1; bool flag = 2; int64 whole = 3; double real = 4; } }`)
  .root.lookupType('TraceRequest');

type Attributes = { attributes: { key: string; value?: object }[] };
type OtlpSpan = Attributes & { trace: Buffer; name: string; start: number; end: number };
type OtlpRequest = { resources: { resource?: Attributes; scopes: { spans: OtlpSpan[] }[] }[] };
type LokiPush = { streams: { stream: Labels; values: [nanoseconds: string, line: string][] }[] };

/** The entries of checks are kept apart, so that they never push out the learner's. */
export class SignalBuffer<T extends { readonly time: number }> {
  readonly #own: T[] = [];
  readonly #marked: T[] = [];

  add(entry: T): void {
    const list = isMarked(entry) ? this.#marked : this.#own;
    if (list.push(entry) > MOST_KEPT) list.shift();
  }

  find(isWanted: ((entry: T) => boolean) | undefined): T[] {
    const found = isWanted ? [...this.#own, ...this.#marked].filter(isWanted) : this.#own;
    return found.toSorted((a, b) => b.time - a.time);
  }
}

export function receiveLogs(logs: SignalBuffer<LogEntry>, { url, body }: Call): Answer {
  if (url.pathname !== '/loki/api/v1/push') return refusal(404, 'Logs go to /loki/api/v1/push.');
  for (const { stream, values } of (JSON.parse(String(body)) as LokiPush).streams)
    for (const [time, line] of values) logs.add({ time: Number(time) / 1e6, labels: stream, line: String(line) });
  return { status: 204 };
}

export function receiveTraces(kept: SignalBuffer<TraceSpan>, { url, body }: Call): Answer {
  if (url.pathname !== '/v1/traces') return refusal(404, 'Traces go to /v1/traces.');
  const { resources } = TraceRequest.toObject(TraceRequest.decode(body), {
    longs: Number,
    arrays: true,
  }) as OtlpRequest;
  for (const { resource, scopes } of resources) {
    const service = labelsOf(resource)['service.name'] ?? '';
    for (const span of scopes.flatMap(({ spans }) => spans)) {
      const { trace, name, start, end } = span;
      const [time, ms] = [start / 1e6, (end - start) / 1e6];
      kept.add({ time, ms, service, name, traceId: trace.toString('hex'), attributes: labelsOf(span) });
    }
  }
  return { headers: { 'Content-Type': 'application/x-protobuf' } };
}

function labelsOf({ attributes }: Attributes = { attributes: [] }): Labels {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, String(Object.values(value ?? {})[0] ?? '')]));
}
