import type { ExchangeHandler } from '../http/exchange.ts';
import { errorReply, sendReply } from '../http/reply.ts';
import { type PathOptions, readPath } from '../routing/request-path.ts';
import { Context } from './context.ts';
import { Flow, type FlowServices } from './flow.ts';
import { Forwarding } from './forwarding.ts';

export interface ProxyOptions extends FlowServices {
  readonly paths: PathOptions;
  readonly trustedAddresses: readonly string[];
  /** Takes the requests for one path and everything under it, ahead of all rules. */
  readonly reserved?: { readonly path: string; readonly handler: ExchangeHandler };
}

/** The data plane's entry: turns each exchange into a request that runs through the rules. */
export function createProxy(options: ProxyOptions): ExchangeHandler {
  const { paths, reserved, serverHeader } = options;
  const forwarding = new Forwarding(options.trustedAddresses);
  const badPath = {
    ...errorReply(400, 'the path has a bad escape, or climbs above the root'),
    headers: { Server: serverHeader.value },
  };

  return (exchange) => {
    const { target, authority, headers } = exchange.head;
    const mark = target.indexOf('?');
    const path = readPath(mark < 0 ? target : target.slice(0, mark), paths);
    if (path === undefined) return sendReply(exchange, badPath);
    if (reserved && `${path.normalised}/`.startsWith(`${reserved.path}/`)) return reserved.handler(exchange);

    const origin = forwarding.originOf(exchange.peer, authority);
    forwarding.apply(headers, origin);
    new Flow(options, new Context(exchange, origin.host, path, mark < 0 ? '' : target.slice(mark + 1))).start();
  };
}
