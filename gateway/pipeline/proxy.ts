import type { Exchange, ExchangeHandler, Peer } from '../http/exchange.ts';
import { errorReply, type Reply, sendReply } from '../http/reply.ts';
import { type PathOptions, readPath } from '../routing/request-path.ts';
import { meets } from '../tls/client-certificates.ts';
import { charsetLabeller } from './charset.ts';
import { Context } from './context.ts';
import { Flow, type FlowServices } from './flow.ts';
import { compileRealClient, type RealIpSettings } from './real-client.ts';
import { SubExchange } from './subrequest.ts';
import { type ForwardedHost, TrustedProxies } from './trusted-proxies.ts';

export interface ProxyOptions extends Omit<FlowServices, 'labelCharset'> {
  readonly charset: string | undefined;
  readonly paths: PathOptions;
  readonly trustedAddresses: readonly string[];
  readonly forwardedHost: ForwardedHost;
  /** Whether a client's headers with `_` in their names count as not sent. */
  readonly dropsUnderscores: boolean;
  readonly realIp: RealIpSettings | undefined;
  /** Takes the requests for one path and everything under it, ahead of all rules. */
  readonly reserved?: { readonly path: string; readonly handler: ExchangeHandler };
}

/** The data plane's entry: turns each exchange into a request that runs through the rules. */
export function createProxy(options: ProxyOptions): ExchangeHandler {
  const { rules, paths, reserved, serverHeader, observer, charset, dropsUnderscores } = options;
  const services: FlowServices = {
    ...options,
    labelCharset: charset === undefined ? undefined : charsetLabeller(charset),
  };
  const trustedProxies = new TrustedProxies(options.trustedAddresses, options.forwardedHost);
  const realClient = options.realIp && compileRealClient(options.realIp);
  const clientOf = (exchange: Exchange): Peer => {
    if (!realClient) return exchange.peer;
    // A client writes a subrequest's headers itself, past the proxy that vouches for them.
    return exchange instanceof SubExchange
      ? exchange.parent.firstPeer
      : realClient(exchange.peer, exchange.head.headers);
  };
  const refusal = (cause: string): Reply => ({ ...errorReply(400, cause), headers: { Server: serverHeader.value } });

  const handler: ExchangeHandler = (exchange) => {
    const { target, authority, headers } = exchange.head;
    const mark = target.indexOf('?');
    const path = readPath(mark < 0 ? target : target.slice(0, mark), paths);
    if (path === undefined) return sendReply(exchange, refusal('the path has a bad escape, or climbs above the root'));
    if (reserved && `${path.normalised}/`.startsWith(`${reserved.path}/`)) return reserved.handler(exchange);

    if (dropsUnderscores)
      for (const [name] of headers.entries()) if (name.includes('_')) headers.remove(name.toLowerCase());
    const origin = trustedProxies.originOf(exchange.peer, authority);
    const { tls, connection } = exchange.peer;
    // The Host counts too, or a client could shake hands under an open name and then ask for a guarded one.
    if (
      tls &&
      ![rules.certificates.find(tls.serverName)?.client, rules.certificates.requirementFor(origin.host)].every(
        (requirement) => meets(tls, requirement, path.normalised),
      )
    ) {
      return sendReply(exchange, refusal('this host needs a valid client certificate'));
    }
    const query = mark < 0 ? '' : target.slice(mark + 1);
    const context = new Context(exchange, origin.host, path, query, handler, clientOf(exchange));
    if (connection) context.requestNumber = context.parent?.requestNumber ?? ++connection.requests;
    observer.onStart(context);
    trustedProxies.apply(headers, exchange.peer, origin);
    new Flow(services, context).start();
  };
  return handler;
}
