import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { formatAddress } from '../../../src/address.ts';
import { describeError, errorCode } from '../../../src/errors.ts';
import type { Peer } from '../../http/exchange.ts';
import type { Acceptor } from '../../http/listener.ts';
import { reset, splice } from '../../http/sockets.ts';
import { tlsOptions } from '../../upstream/channel.ts';
import type { TargetNode } from '../../upstream/node-list.ts';
import type { CompiledUpstream } from '../../upstream/upstream.ts';
import { type StreamDestination, type StreamServices, StreamSession } from './session.ts';

/** Joins each connection to a node of its stream route's upstream. `host` is the address that the port is bound to. */
export function tcpAcceptor(services: StreamServices, host = '0.0.0.0'): Acceptor {
  return (client, peer, adopt) => {
    // Nothing here knows where a message ends, so a connection gets all of the time to drain.
    adopt({ drain() {}, cut: () => reset(client) });
    if (client.destroyed) return;
    const listenAddress = formatAddress({ host, port: peer.localPort });
    serve(client, new StreamSession(services, { transport: 'tcp', peer, listenAddress, client }));
  };
}

function serve(client: Socket, session: StreamSession): void {
  let joined: Socket | undefined;
  session.onEnd(() => client.destroy());
  client.once('close', () => {
    if (session.ended) return;
    // A failure on one side makes `splice` reset the other, which is no error there.
    if (joined?.errored) session.brokenBy = 'upstream';
    else if (client.errored) session.brokenBy = 'client';
    session.end(200);
  });

  async function proxy({ upstream, attempts }: StreamDestination): Promise<void> {
    for (let node = session.nextNode(); node; node = session.nextNode()) {
      try {
        joined = await dial(node, upstream, session.peer);
        attempts.succeeded();
        session.nodeConnected(joined);
        joined.once('data', () => session.nodeAnswered());
        return splice(client, joined, () => {});
      } catch (error) {
        const timedOut = errorCode(error) === 'ABORT_ERR';
        session.nodeFailed(timedOut ? 'timed out connecting' : describeError(error), timedOut);
        // A connection can fail without ever leaving the turn.
        await nextTurn();
      }
    }
  }
  void session.start(proxy);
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
