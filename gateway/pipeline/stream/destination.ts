import type { Log } from '../../base/log.ts';
import type { Peer } from '../../http/exchange.ts';
import { HeaderList } from '../../http/headers.ts';
import type { RequestContext } from '../../sdk/request-context.ts';
import { Attempts } from '../../upstream/attempts.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import type { Refusal } from '../rule-view.ts';

export type Transport = 'tcp' | 'udp';

export interface StreamRules {
  matchStream(
    peer: Peer,
    transport: Transport,
  ): { readonly id: string; readonly upstream: CompiledUpstream | Refusal } | undefined;
}

export interface StreamDestination {
  readonly route: string;
  readonly upstream: CompiledUpstream;
  readonly attempts: Attempts;
}

/** Where a TCP connection or a UDP session goes. If nowhere, the log says why. */
export async function findDestination(
  rules: StreamRules,
  peer: Peer,
  transport: Transport,
  log: Log,
): Promise<StreamDestination | undefined> {
  const match = rules.matchStream(peer, transport);
  if (!match) {
    log.warn('no stream route matches', {
      client: peer.remoteAddress,
      port: peer.localPort,
      sni: peer.tls?.serverName,
    });
    return undefined;
  }
  const { id: route, upstream } = match;
  const refuse = (cause: string): undefined =>
    void log.error('cannot serve the connection', { stream_route: route, cause });
  if ('cause' in upstream) return refuse(upstream.cause);
  const nodes = await upstream.nodes.current();
  if (nodes.problem !== undefined) return refuse(nodes.problem);
  // Of a request's variables, only those about the connection have a value here.
  const context = { peer, headers: new HeaderList(), query: '', attempts: [], pathParameter: () => undefined };
  return {
    route,
    upstream,
    attempts: new Attempts(upstream, nodes, upstream.hashKey?.(context as unknown as RequestContext) ?? ''),
  };
}
