// The document that a policy sees as `input`.

import { oneOrMany } from '../../../../src/grouping.ts';
import type { JsonObject } from '../../../../src/json.ts';
import { withPrivateKeysMasked } from '../../../../src/resources/secrets.ts';
import { decodeArgument, fromBytes, type RequestContext } from '../../api.ts';

interface Extras {
  readonly with_route: boolean;
  readonly with_service: boolean;
  readonly with_consumer: boolean;
}

type Pair = readonly [name: string, value: string | true];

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
      query: oneOrMany(context.query.split('&').filter(Boolean).map(argumentOf)),
    },
    var: {
      timestamp: Math.floor(Date.now() / 1000),
      server_addr: peer.localAddress,
      server_port: String(peer.localPort),
      remote_addr: peer.remoteAddress,
      remote_port: String(peer.remotePort),
    },
    route: extras.with_route && route ? withPrivateKeysMasked('route', route.value) : undefined,
    service: extras.with_service && route?.service ? withPrivateKeysMasked('service', route.service) : undefined,
    consumer: extras.with_consumer ? consumer?.value : undefined,
  };
}

function argumentOf(pair: string): Pair {
  const decode = (part: string): string => fromBytes(decodeArgument(part));
  const equals = pair.indexOf('=');
  return equals < 0 ? [decode(pair), true] : [decode(pair.slice(0, equals)), decode(pair.slice(equals + 1))];
}
