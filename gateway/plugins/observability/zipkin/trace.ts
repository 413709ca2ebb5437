import { randomBytes } from 'node:crypto';
import type { RequestContext } from '../../api.ts';
import { type Caller, type Sampling, writeB3 } from './b3.ts';

const ID_BYTES = 8;
const POOL_BYTES = 4096;
let pool = Buffer.alloc(0);
let used = 0;

/** From a pool, since a call for each id would cost more than the rest of an unsampled request's tracing. */
export function newId(): string {
  if (used === pool.length) [pool, used] = [randomBytes(POOL_BYTES), 0];
  used += ID_BYTES;
  return pool.toString('hex', used - ID_BYTES, used);
}

/** One request's place in a trace, and the times at which it reached each phase, as `elapsedMs` gave them. */
export class Trace {
  readonly traceId: string;
  readonly callerId: string | undefined;
  readonly requestId = newId();
  readonly proxyId = newId();
  readonly sampling: Sampling;
  accessAt: number | undefined;
  proxyAt: number | undefined;
  responseAt: number | undefined;
  reported = false;

  constructor(caller: Caller, sampleRatio: number) {
    this.traceId = caller.traceId ?? newId() + newId();
    this.callerId = caller.spanId;
    this.sampling = caller.sampling ?? (Math.random() < sampleRatio ? 'accept' : 'deny');
  }

  /** The upstream continues from the proxy span, which only a sampled request has. */
  propagate({ headers }: RequestContext): void {
    const { traceId, callerId, requestId, proxyId, sampling } = this;
    const [id, parentId] = sampling === 'deny' ? [requestId, callerId] : [proxyId, requestId];
    writeB3(headers, { traceId, id, parentId }, sampling);
  }

  setVariables({ variables }: RequestContext): void {
    const { traceId, requestId, sampling } = this;
    const traceparent = `00-${traceId.padStart(32, '0')}-${requestId}-${sampling === 'deny' ? '00' : '01'}`;
    variables.set('zipkin_trace_id', traceId).set('zipkin_span_id', requestId);
    variables.set('zipkin_context_traceparent', traceparent);
  }
}
