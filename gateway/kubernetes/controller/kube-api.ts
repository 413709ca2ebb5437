// The library supplies the credentials, TLS and proxy of each call. Its own informer and Watch cannot page, ask for
// bookmarks, or give up on a server that stays silent, and its typed calls drop the fields that they do not know.
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { KubeConfig } from '@kubernetes/client-node';
import { describeError, GwError } from '../../../src/errors.ts';
import { type JsonObject, tryParseJson, valueAt } from '../../../src/json.ts';
import { retryAfterMs } from '../../../src/retry-after.ts';
import { VERSION } from '../../../src/version.ts';
import type { KubeKind } from '../objects.ts';

const LONGEST_WAIT_MS = 60_000;

/** An answer of the API server that is not a success. */
export class KubeApiError extends GwError {
  readonly status: number;
  readonly retryAfterMs: number;

  constructor(status: number, body: unknown, retryAfter?: string) {
    super('KUBE_API', `the API server answered ${status}: ${valueAt(body, ['message']) ?? http.STATUS_CODES[status]}`);
    this.status = status;
    // An error within a watch has no headers.
    const asked = retryAfter ?? valueAt(body, ['details', 'retryAfterSeconds'])?.toString();
    this.retryAfterMs = Math.min(retryAfterMs(asked), LONGEST_WAIT_MS);
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof KubeApiError && statuses.includes(error.status);
}

/** How long the server has asked to be left alone. */
export function waitAskedBy(error: unknown): number {
  return error instanceof KubeApiError ? error.retryAfterMs : 0;
}

export interface KubeCall {
  /** A PATCH is a JSON merge patch. */
  readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH';
  readonly path: string;
  readonly query?: Readonly<Record<string, string | undefined>>;
  readonly body?: JsonObject;
  readonly signal?: AbortSignal;
  /** For the whole answer. */
  readonly timeoutMs?: number;
}

export interface WatchEvent {
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK' | 'ERROR';
  readonly object: JsonObject;
}

export interface NamespacedName {
  readonly namespace: string;
  readonly name: string;
}

export function apiVersionOf({ group }: Pick<KubeKind, 'group'>, version: string): string {
  return group === '' ? version : `${group}/${version}`;
}

export function apiPath(apiVersion: string, namespace: string | undefined, ...rest: string[]): string {
  const steps = [...(namespace === undefined ? [] : ['namespaces', namespace]), ...rest];
  return [apiVersion.includes('/') ? '/apis' : '/api', apiVersion, ...steps.map(encodeURIComponent)].join('/');
}

export class KubeApi {
  readonly server: string;
  readonly #config: KubeConfig;
  readonly #timeoutMs: number;

  constructor(config: KubeConfig, timeoutMs: number) {
    this.server = config.getCurrentCluster()?.server.replace(/\/+$/, '') ?? '';
    this.#config = config;
    this.#timeoutMs = timeoutMs;
  }

  async send<Body = JsonObject>(call: KubeCall): Promise<Body> {
    const body = await jsonOf(await this.#open(call));
    if (body === undefined) throw new GwError('KUBE_API', `${this.server} does not answer as a Kubernetes API server`);
    return body as Body;
  }

  /** Resolves once the server has accepted the watch. */
  async watch(call: KubeCall): Promise<AsyncIterable<WatchEvent>> {
    return eventsOf(await this.#open({ ...call, query: { ...call.query, watch: 'true' } }));
  }

  async #open({ method = 'GET', path, query = {}, body, signal, timeoutMs }: KubeCall): Promise<IncomingMessage> {
    const url = new URL(this.server + path);
    for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { accept: 'application/json', 'content-type': type, 'user-agent': `gw/${VERSION}` };
    const options: https.RequestOptions = { method, headers, signal };
    await this.#config.applyToHTTPSOptions(options);
    signal?.throwIfAborted();

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const request = (url.protocol === 'https:' ? https : http).request(url, options, resolve);
      const timer = setTimeout(() => request.destroy(new Error('it stayed silent')), timeoutMs ?? this.#timeoutMs);
      request.on('close', () => clearTimeout(timer));
      request.on('error', (cause) =>
        reject(new GwError('KUBE_UNREACHABLE', `cannot reach ${this.server}: ${describeError(cause)}`, { cause })),
      );
      request.end(body && JSON.stringify(body));
    });
    const { statusCode = 0 } = response;
    if (statusCode >= 300) throw new KubeApiError(statusCode, await jsonOf(response), response.headers['retry-after']);
    return response;
  }
}

async function jsonOf(response: IncomingMessage): Promise<unknown> {
  return tryParseJson(Buffer.concat(await response.toArray()).toString());
}

async function* eventsOf(response: IncomingMessage): AsyncIterable<WatchEvent> {
  let rest = '';
  for await (const chunk of response.setEncoding('utf8')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines.filter(Boolean)) {
      const event = tryParseJson(line) as WatchEvent | undefined;
      if (!event?.object) throw new GwError('KUBE_API', 'a watch sent something that is not an event');
      if (event.type === 'ERROR') throw new KubeApiError(Number(event.object.code), event.object);
      yield event;
    }
  }
}
