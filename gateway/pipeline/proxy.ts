import type { ExchangeHandler } from '../http/exchange.ts';
import { errorReply, type Reply, sendReply } from '../http/reply.ts';
import { type PathOptions, readPath } from '../routing/request-path.ts';
import { meets } from '../tls/client-certificates.ts';
import { Context } from './context.ts';
import { Flow, type FlowServices } from './flow.ts';
import { TrustedProxies } from './trusted-proxies.ts';

export interface ProxyOptions extends FlowServices {
  readonly paths: PathOptions;
  readonly trustedAddresses: readonly string[];
  /** Takes the requests for one path and everything under it, ahead of all rules. */
  readonly reserved?: { readonly path: string; readonly handler: ExchangeHandler };
}

/** The data plane's entry: turns each exchange into a request that runs through the rules. */
export function createProxy(options: ProxyOptions): ExchangeHandler {
  const { rules, paths, reserved, serverHeader, observer } = options;
  const trustedProxies = new TrustedProxies(options.trustedAddresses);
  const refusal = (cause: string): Reply => ({ ...errorReply(400, cause), headers: { Server: serverHeader.value } });

  const handler: ExchangeHandler = (exchange) => {
    const { target, authority, headers } = exchange.head;
    const mark = target.indexOf('?');
    const path = readPath(mark < 0 ? target : target.slice(0, mark), paths);
    if (path === undefined) return sendReply(exchange, refusal('the path has a bad escape, or climbs above the root'));
    if (reserved && `${path.normalised}/`.startsWith(`${reserved.path}/`)) return reserved.handler(exchange);

    const origin = trustedProxies.originOf(exchange.peer, authority);
    const { tls } = exchange.peer;
    // The Host counts too, or a client could shake hands under an open name and then ask for a guarded one.
    if (
      tls &&
      ![rules.certificates.find(tls.serverName)?.client, rules.certificates.requirementFor(origin.host)].every(
        (requirement) => meets(tls, requirement, path.normalised),
      )
    ) {
      return sendReply(exchange, refusal('this host needs a valid client certificate'));
    }
    const context = new Context(exchange, origin.host, path, mark < 0 ? '' : target.slice(mark + 1), handler);
    observer.onStart(context);
    trustedProxies.apply(headers, exchange.peer, origin);
    new Flow(options, context).start();
  };
  return handler;
}
