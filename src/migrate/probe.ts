// Sends a logged request to one gateway, and reads what it answers.
import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { connect, isIP } from 'node:net';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { describeError } from '../errors.ts';
import type { LoggedRequest } from './logged-requests.ts';

export const MAX_COMPARED_BYTES = 1024 * 1024;

const DECODERS = new Map<string | undefined, () => Transform>([
  ['gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

export type Outcome =
  | { readonly failure: string }
  | {
      readonly status: number;
      readonly headers: NodeJS.Dict<string[]>;
      /** Its start, unpacked. Absent if that did not come whole in time, as with a stream of events. */
      readonly body: Buffer | undefined;
    };

export interface ProbeOptions {
  readonly timeoutMs: number;
  readonly verifies: boolean;
}

export class Probe {
  readonly url: URL;
  readonly #options: ProbeOptions;
  readonly #transport: typeof http | typeof https;

  constructor(url: URL, options: ProbeOptions) {
    this.url = url;
    this.#options = options;
    this.#transport = url.protocol === 'https:' ? https : http;
  }

  /** Why no connection can be made, if none can. */
  async dial(): Promise<string | undefined> {
    const { hostname, port, protocol } = this.url;
    const socket = connect(Number(port || (protocol === 'https:' ? 443 : 80)), hostname.replace(/[[\]]/g, ''));
    try {
      await once(socket, 'connect', { signal: AbortSignal.timeout(this.#options.timeoutMs) });
      return undefined;
    } catch (error) {
      return describeError(error);
    } finally {
      socket.destroy();
    }
  }

  /** Only `url` is dialled, whatever host the request names. */
  async send({ method, uri, host = this.url.host, headers }: LoggedRequest): Promise<Outcome> {
    const { timeoutMs, verifies } = this.#options;
    const name = host.replace(/:\d+$|[[\]]/g, '');
    const signal = AbortSignal.timeout(timeoutMs);
    const length = ['GET', 'HEAD', 'OPTIONS'].includes(method) ? [] : ['Content-Length', '0'];
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const options = {
          ...{ method, path: uri, signal, agent: false },
          headers: ['Host', host, ...headers.flat(), ...length] as unknown as http.OutgoingHttpHeaders,
          servername: isIP(name) === 0 ? name : undefined,
          rejectUnauthorized: verifies,
          maxHeaderSize: MAX_COMPARED_BYTES,
        };
        this.#transport.request(this.url, options, resolve).on('error', reject).end();
      });
      const body = await readStart(response, method).catch(() => undefined);
      response.destroy();
      return { status: response.statusCode ?? 0, headers: response.headersDistinct, body };
    } catch (error) {
      return { failure: signal.aborted ? `no answer within ${timeoutMs / 1000} s` : describeError(error) };
    }
  }
}

async function readStart(response: IncomingMessage, method: string): Promise<Buffer> {
  const hasBody = method !== 'HEAD' && response.statusCode !== 304;
  const decoder = hasBody ? DECODERS.get(response.headers['content-encoding'])?.() : undefined;
  const source: Readable = decoder ? pipeline(response, decoder, () => {}) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= MAX_COMPARED_BYTES) break;
  }
  return Buffer.concat(chunks, Math.min(size, MAX_COMPARED_BYTES));
}
