// The document that a policy sees as `input`.

import { oneOrMany } from '../../../../src/grouping.ts';
import type { JsonObject } from '../../../../src/json.ts';
import { withPrivateKeysMasked } from '../../../../src/resources/secrets.ts';
import { fromBytes, type RequestContext } from '../../api.ts';
import { queryArguments } from '../../query-arguments.ts';

interface Extras {
  readonly with_route: boolean;
  readonly with_service: boolean;
  readonly with_consumer: boolean;
}

export function inputFor(context: RequestContext, extras: Extras): JsonObject {
  const { peer, route, consumer } = context;
  return {
    type: 'http',
    request: {
      scheme: peer.scheme,
      method: context.method,
      host: fromBytes(context.host),
      port: peer.localPort,
      path: fromBytes(context.path),
      headers: oneOrMany(context.headers.entries().map(([name, value]) => [name.toLowerCase(), fromBytes(value)])),
      query: queryArguments(context.query),
    },
    var: {
      timestamp: Math.floor(Date.now() / 1000),
      server_addr: peer.localAddress,
      server_port: String(peer.localPort),
      remote_addr: peer.remoteAddress,
      remote_port: String(peer.remotePort),
    },
    route: extras.with_route && route ? withoutUpstream('route', route.value) : undefined,
    service: extras.with_service && route?.service ? withoutUpstream('service', route.service) : undefined,
    consumer:
      extras.with_consumer && consumer
        ? { ...consumer.value, id: consumer.username, consumer_name: consumer.username }
        : undefined,
  };
}

function withoutUpstream(kind: 'route' | 'service', { upstream: _, ...value }: Readonly<JsonObject>): unknown {
  return withPrivateKeysMasked(kind, value);
}
