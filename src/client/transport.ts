import { Agent, type Dispatcher, request } from 'undici';
import { describeError, errorCode, GwError } from '../errors.ts';
import { EditsRefused } from '../insight/apply.ts';
import { tryParseJson, valueAt } from '../json.ts';
import type { Target } from './target.ts';
import { secureContextOf } from './tls-files.ts';

const TIMEOUT_MS = 30_000;
/** For a call whose work grows with the number of rules or requests. */
export const BULK_TIMEOUT_MS = 600_000;

type Response = Dispatcher.ResponseData;

/** An answer that is not a success. */
export class AdminApiError extends GwError {
  readonly status: number;

  constructor(status: number, message: string, fix?: string) {
    super('ADMIN_API', message, { fix });
    this.status = status;
  }
}

export interface Call {
  readonly method: 'GET' | 'PUT' | 'POST' | 'PATCH' | 'DELETE';
  readonly path: string;
  readonly body?: unknown;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
  /** For an answer that may take longer than usual. */
  readonly timeoutMs?: number;
}

export interface Answer<Body> {
  readonly body: Body;
  readonly server: string | undefined;
}

/** JSON over HTTP to one gateway. Every failure comes out as a GwError that says what to do next. */
export class Transport {
  readonly target: Target;
  readonly #agent: Agent;
  #lastServer: string | undefined;

  constructor(target: Target) {
    this.target = target;
    const connect = target.tls && { secureContext: secureContextOf(target.tls) };
    this.#agent = new Agent({ headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS, connect });
  }

  /** Whether the last answer came from an APISIX that is no gw. */
  get isApisix(): boolean {
    return this.#lastServer?.startsWith('APISIX') === true && !this.#lastServer.includes('(gw/');
  }

  async send<Body>(call: Call): Promise<Answer<Body>> {
    const response = await this.#request(call);
    const body = await this.#jsonOf(response);
    this.#lastServer = serverOf(response);
    if (response.statusCode < 300 && body !== undefined) return { body: body as Body, server: serverOf(response) };
    throw this.#refusal(call, response, body);
  }

  /** For an answer that goes on, one JSON value a line. It resolves once the answer has begun. */
  async stream<Line>(call: Call): Promise<AsyncIterable<Line>> {
    const response = await this.#request(call);
    if (response.statusCode !== 200) throw this.#refusal(call, response, await this.#jsonOf(response));
    return this.#linesOf(response, call.signal);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  async #request({ method, path, body, headers, signal, timeoutMs }: Call): Promise<Response> {
    const { url, key } = this.target;
    const keyHeader = key ? { 'x-api-key': Buffer.from(key).toString('latin1') } : {};
    try {
      return await request(url + path, {
        dispatcher: this.#agent,
        method,
        headers: { 'content-type': 'application/json', ...keyHeader, ...headers },
        body: body === undefined ? undefined : JSON.stringify(body),
        headersTimeout: timeoutMs,
        signal,
      });
    } catch (cause) {
      throw unreachable(url, cause);
    }
  }

  async #jsonOf({ body }: Response): Promise<unknown> {
    try {
      return tryParseJson(await body.text());
    } catch (cause) {
      throw unreachable(this.target.url, cause);
    }
  }

  async *#linesOf<Line>({ body }: Response, signal: AbortSignal | undefined): AsyncIterable<Line> {
    let rest = '';
    const decoder = new TextDecoder();
    try {
      for await (const chunk of body) {
        const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
        rest = lines.pop() ?? '';
        for (const line of lines) if (line !== '') yield JSON.parse(line);
      }
    } catch (cause) {
      if (!signal?.aborted) throw unreachable(this.target.url, cause);
    }
  }

  #refusal({ path }: Call, response: Response, json: unknown): GwError {
    const [status, server] = [response.statusCode, serverOf(response)];
    const { url, key } = this.target;
    const message = valueAt(json, ['error_msg']) ?? valueAt(json, ['message']);
    const isGws =
      server?.startsWith('gw') ||
      (server?.includes('(gw/') && typeof message === 'string' && !/^(404 |not found)/i.test(message));
    if (path.startsWith('/gw/') && status === 404 && !isGws) {
      return new GwError('NEEDS_GW', `Only gw offers this, and the server at ${url} is ${server ?? 'something else'}.`);
    }
    // A gateway's own proxy port is the likeliest wrong address, and it answers like this.
    if (
      status < 400 ||
      (status === 404 &&
        (message === '404 Route Not Found' || !(server?.startsWith('APISIX') || message === 'Key not found')))
    ) {
      return new GwError('NOT_ADMIN_API', `${url} does not answer as an Admin API (status ${status}).`, {
        fix: 'Give the Admin port, usually 9180, with --server or GW_ADMIN_URL.',
      });
    }
    if (status === 401) {
      const cause = key
        ? `refused the admin key${typeof message === 'string' ? ` (${message.split(';')[0]})` : ''}`
        : 'needs an admin key';
      return new AdminApiError(status, `The gateway at ${url} ${cause}.`, 'Give one with --key or GW_ADMIN_KEY.');
    }
    const problems = valueAt(json, ['problems']);
    if (path.startsWith('/gw/') && Array.isArray(problems)) return new EditsRefused(problems);
    return new AdminApiError(status, typeof message === 'string' ? message : `${url} answered with status ${status}.`);
  }
}

function serverOf({ headers }: Response): string | undefined {
  return headers.server?.toString();
}

function unreachable(url: string, cause: unknown): GwError {
  if (errorCode(cause) === 'ECONNREFUSED') {
    return new GwError('GATEWAY_DOWN', `No gateway is running at ${url}.`, {
      fix: 'Start one with `gw serve`, or name another with --server.',
      cause,
    });
  }
  return new GwError('GATEWAY_UNREACHABLE', `Cannot reach the gateway at ${url}: ${describeError(cause).trim()}.`, {
    fix: (url.startsWith('https:') && tlsAdvice(String(errorCode(cause)))) || 'Check --server or GW_ADMIN_URL.',
    cause,
  });
}

function tlsAdvice(code: string): string | undefined {
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code))
    return "Set GW_ADMIN_CA to the file of its certificate's authority.";
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Give --server a name that its certificate has.';
  // With TLS 1.3, a server may refuse a client by closing the connection after the handshake.
  if (/ALERT|ECONNRESET|UND_ERR_SOCKET/.test(code))
    return 'If it asks for a client certificate, set GW_ADMIN_CERT and GW_ADMIN_CERT_KEY to the files of one that it trusts.';
  return undefined;
}
