import type { RequestSummary } from '../../src/insight/tap.ts';
import { fromBytes } from '../http/bytes.ts';
import type { Context } from '../pipeline/context.ts';
import type { Redactor } from '../sdk/redactor.ts';

export const roundMs = (ms: number): number => Math.round(ms * 1000) / 1000;

/** A finished request, as the tap and the JSON access log show it. */
export function summarise(context: Context, redactor: Redactor): RequestSummary {
  const { exchange, peer, consumer, attempts, elapsedMs, upstreamMs } = context;
  return {
    time: new Date(Date.now() - elapsedMs).toISOString(),
    client: peer.remoteAddress,
    method: exchange.head.method,
    scheme: peer.scheme,
    host: exchange.head.authority,
    uri: fromBytes(redactor.uri(context.requestUri)),
    status: context.response?.status ?? 0,
    route: context.route?.id,
    service: context.route?.serviceId,
    consumer: consumer?.username,
    group: consumer?.groupId,
    node: attempts.at(-1)?.node.label,
    attempts: attempts.length,
    ended_by: context.endedBy,
    total_ms: roundMs(elapsedMs),
    upstream_ms: upstreamMs && roundMs(upstreamMs),
    bytes_in: context.bytesReceived,
    bytes_out: context.bytesSent,
  };
}
