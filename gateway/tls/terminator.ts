import { constants, createHmac } from 'node:crypto';
import type { Socket } from 'node:net';
import { createServer, DEFAULT_CIPHERS, type SecureVersion, type Server, type TLSSocket } from 'node:tls';
import { describeError } from '../../src/errors.ts';
import type { Log } from '../base/log.ts';
import type { PeerTls } from '../http/exchange.ts';
import type { Acceptor } from '../http/listener.ts';
import { peek } from '../http/sockets.ts';
import { verifiedClient } from './client-certificates.ts';
import { readClientHello } from './client-hello.ts';
import type { ServerCertificate, ServerCertificates } from './server-certificates.ts';

export interface TlsSettings {
  /** For certificates that name none of their own. */
  readonly protocols: readonly string[];
  readonly ciphers: string | undefined;
  /** The name to assume for a client that sends none. */
  readonly fallbackName: string | undefined;
  /** The same in every worker, so that any of them resumes a session. */
  readonly ticketSecret: string;
}

export interface TerminatorOptions extends TlsSettings {
  readonly certificates: Pick<ServerCertificates, 'find'>;
  /** Absent on a stream port, where there are no paths to exempt from a client certificate. */
  readonly alpn: readonly string[] | undefined;
  /** Lets a client without a valid certificate through, for `inner` to tell it why it is refused. */
  readonly leavesRefusalToInner?: boolean;
  readonly timeoutMs: number;
  readonly log: Log;
}

const UNRECOGNIZED_NAME_ALERT = Buffer.of(21, 3, 3, 0, 2, 2, 112);
const NOT_TLS =
  'HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n{"error_msg":"400 Bad Request: this port speaks TLS"}\n';
const VERSIONS: readonly SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

/** APISIX's default too: for TLS 1.2, only suites with forward secrecy and authenticated encryption. */
const MODERN_CIPHERS = ['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305']
  .flatMap((cipher) => [`ECDHE-ECDSA-${cipher}`, `ECDHE-RSA-${cipher}`])
  .join(':');

const endpointsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;

/** Does the handshake with the certificate for the client's server name, then hands the socket to `inner`. */
export function tlsAcceptor(options: TerminatorOptions, inner: Acceptor): Acceptor {
  const { certificates, fallbackName = '', timeoutMs, log } = options;
  // One server and ticket key for each certificate also keeps a session from being resumed under another name's rules.
  const servers = new WeakMap<ServerCertificate, Server>();
  const handshakes = new Map<string, (secure: TLSSocket) => void>();

  function serverFor(certificate: ServerCertificate): Server {
    const server =
      servers.get(certificate) ??
      createTlsServer(certificate, options)
        .on('secureConnection', (secure) => handshakes.get(endpointsOf(secure))?.(secure))
        .on('tlsClientError', (error, secure) => {
          log.info('a TLS handshake failed', { cause: describeError(error) });
          secure.destroy();
        });
    servers.set(certificate, server);
    return server;
  }

  return (socket, peer, adopt) =>
    peek(socket, timeoutMs, readClientHello, ({ isTls, serverName = fallbackName }) => {
      const refuse = (farewell: string | Buffer): void => void socket.resume().end(farewell, () => socket.destroy());
      if (!isTls) return refuse(NOT_TLS);
      const certificate = certificates.find(serverName);
      let server: Server;
      try {
        if (!certificate?.pairs.length) throw new Error('no usable ssl has this name');
        server = serverFor(certificate);
      } catch (error) {
        log.warn('cannot start TLS', { sni: serverName || '(none)', cause: describeError(error) });
        return refuse(UNRECOGNIZED_NAME_ALERT);
      }
      const key = endpointsOf(socket);
      socket.once('close', () => handshakes.delete(key));
      handshakes.set(key, (secure) => {
        const client = verifiedClient(secure, certificate.client);
        secure.on('error', () => secure.destroy()).disableRenegotiation();
        if (!client && alwaysNeedsClient(certificate, options)) secure.destroy();
        else inner(secure, { ...peer, scheme: 'https', tls: describeSession(secure, serverName, client) }, adopt);
      });
      server.emit('connection', socket);
    });
}

function describeSession(socket: TLSSocket, serverName: string, client: PeerTls['client']): PeerTls {
  return {
    serverName,
    protocol: socket.getProtocol() ?? '',
    cipher: socket.getCipher()?.name,
    alpnProtocol: socket.alpnProtocol || undefined,
    isResumed: socket.isSessionReused(),
    client,
  };
}

function alwaysNeedsClient({ client }: ServerCertificate, { alpn, leavesRefusalToInner }: TerminatorOptions): boolean {
  return client !== undefined && !leavesRefusalToInner && (client.exemptPaths.length === 0 || alpn === undefined);
}

function createTlsServer(certificate: ServerCertificate, options: TerminatorOptions): Server {
  const { names, pairs, client, protocols: own } = certificate;
  const protocols = VERSIONS.filter((version) => (own ?? options.protocols).includes(version));
  const isLegacy = protocols.some((version) => version < 'TLSv1.2');
  return createServer({
    cert: pairs.map(({ cert }) => cert),
    key: pairs.map(({ key }) => key),
    minVersion: protocols[0],
    maxVersion: protocols.at(-1),
    secureOptions: protocols.includes('TLSv1.2') ? 0 : constants.SSL_OP_NO_TLSv1_2,
    // OpenSSL 3 speaks the old versions only at its lowest security level.
    ciphers: isLegacy ? `${options.ciphers ?? DEFAULT_CIPHERS}:@SECLEVEL=0` : (options.ciphers ?? MODERN_CIPHERS),
    ALPNProtocols: options.alpn?.slice(),
    handshakeTimeout: options.timeoutMs,
    ca: client?.ca,
    requestCert: client !== undefined,
    rejectUnauthorized: alwaysNeedsClient(certificate, options),
    ticketKeys: createHmac('sha384', options.ticketSecret)
      .update(JSON.stringify([names, pairs, client?.ca, client?.depth]))
      .digest(),
  });
}
