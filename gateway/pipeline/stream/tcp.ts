import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { describeError, errorCode } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import type { Peer } from '../../http/exchange.ts';
import type { Acceptor } from '../../http/listener.ts';
import { reset, splice } from '../../http/sockets.ts';
import { tlsOptions } from '../../upstream/channel.ts';
import type { TargetNode } from '../../upstream/node-list.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import { findDestination, type StreamRules } from './destination.ts';

/** Joins each connection to a node of its stream route's upstream. */
export function tcpAcceptor(rules: StreamRules, log: Log): Acceptor {
  async function serve(client: Socket, peer: Peer): Promise<void> {
    const destination = await findDestination(rules, peer, 'tcp', log);
    if (destination) {
      const { route, upstream, attempts } = destination;
      for (let node = attempts.next(); node && !client.destroyed; node = attempts.next()) {
        try {
          const socket = await dial(node, upstream, peer);
          attempts.succeeded();
          return splice(client, socket, () => attempts.release());
        } catch (error) {
          const timedOut = errorCode(error) === 'ABORT_ERR';
          attempts.failed(timedOut);
          const cause = timedOut ? 'timed out connecting' : describeError(error);
          if (attempts.isLogged) log.error('upstream failed', { stream_route: route, node: node.label, cause });
          // A connection can fail without ever leaving the turn.
          await nextTurn();
        }
      }
      attempts.release();
    }
    client.destroy();
  }

  return (socket, peer, adopt) => {
    // Nothing here knows where a message ends, so a connection gets all of the time to drain.
    adopt({ drain() {}, cut: () => reset(socket) });
    void serve(socket, peer);
  };
}

async function dial(
  { address, host, hostHeader }: TargetNode,
  upstream: CompiledUpstream,
  peer: Peer,
): Promise<Socket> {
  const tls = upstream.tls?.();
  const options = { ...address, allowHalfOpen: true };
  const serverName = hostHeader?.replace(/:\d+$/, '') ?? (peer.tls?.serverName || host);
  const socket = tls ? connectTls({ ...options, ...tlsOptions(tls, serverName) }) : connect(options);
  try {
    await once(socket, tls ? 'secureConnect' : 'connect', {
      signal: AbortSignal.timeout(Math.ceil(upstream.timeouts.connectMs)),
    });
    return socket.setNoDelay(true);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
