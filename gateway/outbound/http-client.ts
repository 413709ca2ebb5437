import { isIP } from 'node:net';
import type { buildConnector, Dispatcher } from 'undici';
import { type Address, formatAddress } from '../../src/address.ts';
import { BodyCollector } from '../../src/byte-slices.ts';
import { describeError, errorCode, GwError } from '../../src/errors.ts';
import { VERSION } from '../../src/version.ts';
import { FRAMING_ROLES, Role } from '../http/header-roles.ts';
import { HeaderList, HeaderName } from '../http/headers.ts';
import { surviveFailedWrites } from '../http/sockets.ts';
import { DatagramClient } from './udp-client.ts';

export interface OutboundRequest {
  readonly url: URL;
  readonly method?: string;
  /** Those about framing or the connection are left out, as is Host. */
  readonly headers: HeaderList;
  /** In place of the URL's. */
  readonly host?: string;
  readonly body?: Buffer;
  /** For the whole call. */
  readonly timeoutMs: number;
  readonly verify?: boolean;
  /** How long an unused connection is kept; 0 closes it at once. */
  readonly idleMs?: number;
  readonly maxResponseBytes?: number;
  readonly proxy?: OutboundProxy;
  /** The request whose byte budget the response counts against. The call then also rejects with Overloaded. */
  readonly heldBy?: { hold(bytes: number): unknown };
}

/** An HTTP proxy to go through. It finds the service itself, so aliases apply only to its own address. */
export interface OutboundProxy {
  readonly url: URL;
  readonly authorization?: string;
}

export interface OutboundResponse {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Buffer;
}

const MAX_RESPONSE_BYTES = 1024 * 1024;
const DEFAULT_IDLE_MS = 60_000;
const CANNOT_CONNECT = [
  'ECONNREFUSED',
  'EHOSTUNREACH',
  'ENETUNREACH',
  'ENOTFOUND',
  'EAI_AGAIN',
  'UND_ERR_CONNECT_TIMEOUT',
];
const NO_ANSWER = ['ETIMEDOUT', 'ECONNRESET', 'UND_ERR_SOCKET'];

/** A call failed for want of the service, and not through anything in the request or the answer. */
export class ServiceDown extends Error {}

/** The one pooled client for the calls that the gateway and its plugins make. It loads on first use. */
export class OutboundClient {
  readonly udp: DatagramClient;
  readonly #ca: string[] | undefined;
  readonly #aliases: ReadonlyMap<string, Address>;
  /** A connection that was not verified must not serve a call that asks for it. */
  readonly #agents = new Map<string, Promise<Dispatcher>>();

  constructor(trustedCertificates: readonly string[] | undefined, aliases: ReadonlyMap<string, Address>) {
    this.#ca = trustedCertificates?.slice();
    this.#aliases = aliases;
    this.udp = new DatagramClient(aliases);
  }

  async request(request: OutboundRequest): Promise<OutboundResponse> {
    const { url, method = 'GET', headers, body, timeoutMs, verify = true, idleMs = DEFAULT_IDLE_MS } = request;
    const proxy = request.proxy && { ...request.proxy, url: new URL(this.#originOf(request.proxy.url)) };
    // TLS needs a tunnel. A plain request goes to the proxy, with the whole URL as its target.
    const [tunnel, relay] = url.protocol === 'https:' ? [proxy, undefined] : [undefined, proxy];
    const agent = await this.#agentFor(
      verify,
      idleMs || DEFAULT_IDLE_MS,
      request.maxResponseBytes ?? MAX_RESPONSE_BYTES,
      tunnel,
    );
    const origin = proxy ? (relay?.url ?? url).origin : this.#originOf(url);
    const signal = AbortSignal.timeout(timeoutMs);
    // undici does not look at the signal while it connects.
    const timedOut = new Promise<never>((_, reject) => {
      const onAbort = (): void => reject(new GwError('ETIMEDOUT', `no answer within ${timeoutMs} ms`));
      signal.addEventListener('abort', onAbort, { once: true });
    });
    const options = {
      origin,
      servername: serverNameFor(relay ? (request.proxy as OutboundProxy).url : url, origin),
      path: (relay ? url.origin : '') + url.pathname + url.search,
      method,
      headers: [
        'Host',
        request.host ?? url.host,
        ...headers.entries(FRAMING_ROLES | Role.host | Role.expect).flat(),
        ...(headers.get('user-agent') === undefined ? ['User-Agent', `gw/${VERSION}`] : []),
        ...(relay?.authorization ? ['Proxy-Authorization', relay.authorization] : []),
      ],
      body,
      reset: idleMs === 0,
      signal,
    };
    const answer = await Promise.race([timedOut, agent.request(options)]).catch((cause: unknown) => {
      const code = signal.aborted ? 'ETIMEDOUT' : String(errorCode(cause));
      // A body can cause a hang-up or a timeout by itself, as when the service refuses without reading it.
      const isDown = CANNOT_CONNECT.includes(code) || (!body?.length && NO_ANSWER.includes(code));
      throw isDown ? new ServiceDown(describeError(cause), { cause }) : cause;
    });
    return Promise.race([timedOut, collect(answer, request.heldBy)]);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].map(async (agent) => (await agent).destroy()));
  }

  #originOf(url: URL): string {
    const alias = this.#aliases.get(`${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`);
    return alias ? `${url.protocol}//${formatAddress(alias)}` : url.origin;
  }

  #agentFor(verify: boolean, idleMs: number, maxResponseSize: number, tunnel?: OutboundProxy): Promise<Dispatcher> {
    const key = `${verify} ${idleMs} ${maxResponseSize} ${tunnel?.url} ${tunnel?.authorization}`;
    const agent =
      this.#agents.get(key) ??
      // Bundled, a CommonJS library has only its default export.
      import('undici').then(({ default: { Agent, ProxyAgent, buildConnector } }) => {
        const tls = { ca: this.#ca, rejectUnauthorized: verify };
        const limits = { keepAliveTimeout: idleMs, maxResponseSize };
        if (!tunnel) return new Agent({ ...limits, connect: keepingEarlyAnswers(buildConnector(tls)) });
        const { url, authorization: token } = tunnel;
        return new ProxyAgent({ ...limits, uri: url.href, token, requestTls: tls, proxyTls: tls });
      });
    this.#agents.set(key, agent);
    return agent;
  }
}

/** A service may answer and close before it has read the body. Reading then finds the answer, or the hang-up. */
function keepingEarlyAnswers(connect: buildConnector.connector): buildConnector.connector {
  return (options, done) =>
    connect(options, (...result) => {
      const [, socket] = result;
      if (socket)
        surviveFailedWrites(socket, (error) => {
          if (!['EPIPE', 'ECONNRESET'].includes(String(errorCode(error)))) socket.destroy(error);
        });
      done(...result);
    });
}

/** An alias changes the address, and not the name that the certificate must have. */
function serverNameFor(url: URL, origin: string): string | undefined {
  return origin !== url.origin && isIP(url.hostname) === 0 ? url.hostname : undefined;
}

async function collect(
  { statusCode, headers: received, body }: Dispatcher.ResponseData,
  heldBy: OutboundRequest['heldBy'],
): Promise<OutboundResponse> {
  const collector = new BodyCollector();
  for await (const chunk of body as AsyncIterable<Buffer>) {
    heldBy?.hold(chunk.length);
    collector.add(chunk);
  }
  const bytes = await collector.take();
  const headers = new HeaderList();
  for (const [name, values = []] of Object.entries(received)) {
    for (const value of [values].flat()) headers.append(new HeaderName(name).with(value));
  }
  return { status: statusCode, headers, body: bytes };
}
