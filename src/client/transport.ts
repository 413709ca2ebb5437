import { Agent, request } from 'undici';
import { describeError, errorCode, GwError } from '../errors.ts';
import { valueAt } from '../json.ts';
import type { Target } from './target.ts';

const TIMEOUT_MS = 30_000;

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
}

export interface Answer<Body> {
  readonly body: Body;
  readonly server: string | undefined;
}

/** JSON over HTTP to one gateway. Every failure comes out as a GwError that says what to do next. */
export class Transport {
  readonly target: Target;
  readonly #agent = new Agent({ headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS });

  constructor(target: Target) {
    this.target = target;
  }

  async send<Body>({ method, path, body, headers }: Call): Promise<Answer<Body>> {
    const { url, key } = this.target;
    const keyHeader = key ? { 'x-api-key': Buffer.from(key).toString('latin1') } : {};
    let status: number;
    let server: string | undefined;
    let text: string;
    try {
      const response = await request(url + path, {
        dispatcher: this.#agent,
        method,
        headers: { 'content-type': 'application/json', ...keyHeader, ...headers },
        body: body === undefined ? undefined : JSON.stringify(body),
      });
      [status, server, text] = [response.statusCode, response.headers.server?.toString(), await response.body.text()];
    } catch (cause) {
      throw unreachable(url, cause);
    }
    const json = parseOrUndefined(text);
    if (status < 300 && json !== undefined) return { body: json as Body, server };
    throw this.#refusal(status, json, server);
  }

  close(): Promise<void> {
    return this.#agent.close();
  }

  #refusal(status: number, json: unknown, server: string | undefined): GwError {
    const { url, key } = this.target;
    const message = valueAt(json, ['error_msg']) ?? valueAt(json, ['message']);
    // A gateway's own proxy port is the likeliest wrong address, and it answers like this.
    if (status < 400 || (status === 404 && (!server?.startsWith('APISIX') || message === '404 Route Not Found'))) {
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
    return new AdminApiError(status, typeof message === 'string' ? message : `${url} answered with status ${status}.`);
  }
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function unreachable(url: string, cause: unknown): GwError {
  if (errorCode(cause) === 'ECONNREFUSED') {
    return new GwError('GATEWAY_DOWN', `No gateway is running at ${url}.`, {
      fix: 'Start one with `gw serve`, or name another with --server.',
      cause,
    });
  }
  return new GwError('GATEWAY_UNREACHABLE', `Cannot reach the gateway at ${url}: ${describeError(cause).trim()}.`, {
    fix: 'Check --server or GW_ADMIN_URL.',
    cause,
  });
}
