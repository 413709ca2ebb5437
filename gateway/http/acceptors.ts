// How a new connection comes to speak HTTP/1.1 or HTTP/2.
import type { TLSSocket } from 'node:tls';
import { ClientConnection, type ConnectionOptions } from './client-connection.ts';
import { Http2Connection } from './http2-connection.ts';
import type { Acceptor } from './listener.ts';

export function http1Acceptor(options: ConnectionOptions): Acceptor {
  return (socket, peer, adopt) => adopt(new ClientConnection(socket, peer, options));
}

/** Serves both on one cleartext port; HTTP/2 clients must start with its preface. */
export function cleartextHttp2Acceptor(options: ConnectionOptions): Acceptor {
  return (socket, peer, adopt) =>
    adopt(new ClientConnection(socket, peer, options, (unread) => adopt(new Http2Connection(unread, peer, options))));
}

/** For a socket that has finished its TLS handshake. */
export function alpnAcceptor(options: ConnectionOptions): Acceptor {
  return (socket, peer, adopt) => {
    const isHttp2 = (socket as TLSSocket).alpnProtocol === 'h2';
    adopt(isHttp2 ? new Http2Connection(socket, peer, options) : new ClientConnection(socket.resume(), peer, options));
  };
}
