// A finished request as spans of Zipkin's v2 API.

import { fromBytes, type ResponseContext } from '../../api.ts';
import { SOURCES } from '../response-sources.ts';
import { newId, type Trace } from './trace.ts';

interface Endpoint {
  readonly serviceName?: string;
  readonly ipv4?: string;
  readonly ipv6?: string;
  readonly port?: number;
}

interface Span {
  readonly traceId: string;
  readonly id: string;
  readonly parentId: string | undefined;
  readonly name: string;
  readonly kind?: 'SERVER' | 'CLIENT';
  /** In microseconds, as is `duration`. */
  readonly timestamp: number;
  readonly duration: number;
  readonly debug?: true;
  readonly localEndpoint: Endpoint;
  readonly remoteEndpoint?: Endpoint;
  readonly tags?: Readonly<Record<string, string | undefined>>;
}

interface SpanConf {
  readonly service_name: string;
  readonly server_addr?: string;
  readonly span_version: 1 | 2;
}

const MAX_URL_LENGTH = 4096;
const microseconds = (ms: number): number => Math.round(ms * 1000);

/** `target` is the request's, with its secrets masked. */
export function spansOf(trace: Trace, context: ResponseContext, target: string, conf: SpanConf): Span[] {
  const { traceId, requestId, proxyId } = trace;
  const { peer, elapsedMs: end } = context;
  const origin = Date.now() * 1000 - microseconds(end);
  const localEndpoint = {
    serviceName: conf.service_name,
    ...endpointAt(conf.server_addr ?? peer.localAddress, peer.localPort),
  };
  const span = (name: string, from: number, to: number, parentId: string | undefined, id = newId()): Span => ({
    traceId,
    id,
    parentId,
    name: `apisix.${name}`,
    timestamp: origin + microseconds(from),
    duration: Math.max(1, microseconds(to) - microseconds(from)),
    debug: trace.sampling === 'debug' || undefined,
    localEndpoint,
  });

  // A request that ended early spent no time in the phases that it did not reach.
  const { responseAt = end, proxyAt = responseAt, accessAt = proxyAt } = trace;
  const upstream = context.attempts.at(-1)?.node.address;
  const proxy = (from: number, to: number): Span => ({
    ...span('proxy', from, to, requestId, proxyId),
    ...(upstream && { kind: 'CLIENT', remoteEndpoint: endpointAt(upstream.host, upstream.port) }),
  });
  const request: Span = {
    ...span('request', 0, end, trace.callerId, requestId),
    kind: 'SERVER',
    remoteEndpoint: endpointAt(peer.remoteAddress, peer.remotePort),
    tags: tagsOf(context, target),
  };
  if (conf.span_version === 2)
    return [request, proxy(0, responseAt), span('response_span', responseAt, end, requestId)];
  return [
    request,
    span('rewrite', 0, accessAt, requestId),
    span('access', accessAt, proxyAt, requestId),
    proxy(proxyAt, end),
    span('body_filter', responseAt, end, proxyId),
  ];
}

function tagsOf(
  { method, responseSource, route, response: { status } }: ResponseContext,
  target: string,
): Span['tags'] {
  return {
    component: 'apisix',
    'http.method': method,
    'http.url': fromBytes(target.slice(0, MAX_URL_LENGTH)),
    'http.status_code': String(status),
    'apisix.response_source': SOURCES[responseSource],
    'apisix.route_id': route?.id,
    error: status >= 500 ? String(status) : undefined,
  };
}

function endpointAt(address: string, port: number): Endpoint {
  const ipv4 = /^[\d.]+$/.test(address) ? address : undefined;
  return { ipv4, ipv6: address.includes(':') ? address : undefined, port: port || undefined };
}
