// B3 propagation: https://github.com/openzipkin/b3-propagation
import { type HeaderList, HeaderName } from '../../api.ts';

export type Sampling = 'accept' | 'deny' | 'debug';

/** What a caller sent. The ids come together, and they and the decision may each be absent. */
export interface Caller {
  readonly traceId?: string;
  readonly spanId?: string;
  readonly sampling?: Sampling;
}

const IDS = '(?!0+-)([0-9a-f]{16}|[0-9a-f]{32})-(?!0{16})([0-9a-f]{16})';
const SINGLE = new RegExp(`^(?:${IDS}(?:-([01d]))?(?:-[0-9a-f]{16})?|([01d]))$`);
const PAIR = new RegExp(`^${IDS}$`);
const DECISIONS = new Map<string | undefined, Sampling>([
  ['1', 'accept'],
  ['true', 'accept'],
  ['0', 'deny'],
  ['false', 'deny'],
  ['d', 'debug'],
]);

const TRACE_ID = new HeaderName('X-B3-TraceId');
const SPAN_ID = new HeaderName('X-B3-SpanId');
const PARENT_ID = new HeaderName('X-B3-ParentSpanId');
const SAMPLED = new HeaderName('X-B3-Sampled');
const FLAGS = new HeaderName('X-B3-Flags');

/** Nothing for a malformed `b3`. Malformed ids in the other headers count as absent. */
export function readB3(headers: HeaderList): Caller | undefined {
  // Of a header that is repeated, the first counts.
  const first = (key: string): string | undefined => headers.get(key)?.split(',', 1)[0]?.toLowerCase();
  const single = first('b3');
  if (single !== undefined) {
    const [isValid, traceId, spanId, decision, loneDecision] = SINGLE.exec(single) ?? [];
    return isValid ? { traceId, spanId, sampling: DECISIONS.get(decision ?? loneDecision) } : undefined;
  }
  const [, traceId, spanId] = PAIR.exec(`${first(TRACE_ID.key)}-${first(SPAN_ID.key)}`) ?? [];
  return { traceId, spanId, sampling: first(FLAGS.key) === '1' ? 'debug' : DECISIONS.get(first(SAMPLED.key)) };
}

/** Replaces the caller's headers of both forms. */
export function writeB3(
  headers: HeaderList,
  span: { readonly traceId: string; readonly id: string; readonly parentId: string | undefined },
  sampling: Sampling,
): void {
  for (const key of ['b3', PARENT_ID.key, FLAGS.key]) headers.remove(key);
  headers.set(TRACE_ID.with(span.traceId));
  headers.set(SPAN_ID.with(span.id));
  headers.set(SAMPLED.with(sampling === 'deny' ? 0 : 1));
  if (span.parentId) headers.append(PARENT_ID.with(span.parentId));
  if (sampling === 'debug') headers.append(FLAGS.with(1));
}
