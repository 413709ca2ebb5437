import { hostname } from 'node:os';
import { formatAddress } from '../../../../src/address.ts';
import { oneOrMany } from '../../../../src/grouping.ts';
import type { JsonObject } from '../../../../src/json.ts';
import { APISIX_VERSION } from '../../../../src/version.ts';
import { fromBytes, type HeaderList, type PluginSetup, type ResponseContext, roundMs } from '../../api.ts';
import { queryArguments } from '../../query-arguments.ts';

export interface Bodies {
  readonly request?: string;
  readonly response?: string;
}

const SERVER = { hostname: hostname(), version: APISIX_VERSION };

/** APISIX's default log entry, with credentials masked. */
export function defaultEntry(context: ResponseContext, bodies: Bodies, { redactor }: PluginSetup): JsonObject {
  const { peer, route, consumer, response, elapsedMs, upstreamMs } = context;
  const uri = fromBytes(redactor.uri(context.requestUri));
  const node = context.attempts.at(-1)?.node;
  const headersOf = (list: HeaderList): JsonObject =>
    oneOrMany(list.entries().map(([name, value]) => [name.toLowerCase(), fromBytes(redactor.header(name, value))]));
  return {
    request: {
      url: `${peer.scheme}://${context.host}:${peer.localPort}${uri}`,
      uri,
      method: context.method,
      headers: headersOf(context.headers),
      querystring: queryArguments(redactor.query(context.query)),
      size: context.bytesReceived,
      body: bodies.request,
    },
    response: {
      status: response.status,
      headers: headersOf(response.headers),
      size: context.bytesSent,
      body: bodies.response,
    },
    server: SERVER,
    upstream: node && formatAddress(node.address),
    service_id: route ? (route.serviceId ?? '') : fromBytes(context.host),
    route_id: route?.id,
    consumer: consumer && { username: consumer.username },
    client_ip: peer.remoteAddress,
    start_time: Math.round(Date.now() - elapsedMs),
    latency: roundMs(elapsedMs),
    upstream_latency: upstreamMs && roundMs(upstreamMs),
    apisix_latency: roundMs(elapsedMs - (upstreamMs ?? 0)),
  };
}
