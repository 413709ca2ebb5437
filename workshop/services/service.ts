import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeError } from '../../src/errors.ts';

const MAX_BODY_BYTES = 8 * 1024 * 1024;

export interface Call {
  readonly method: string;
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  readonly client: string;
}

export interface Answer {
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string>>;
  /** Anything but a string goes as JSON. */
  readonly body?: unknown;
}

export type Service = (call: Call) => Answer | Promise<Answer>;

export const refusal = (status: number, error: string): Answer => ({ status, body: { error } });

/** Gives the port. Whatever the service throws is the caller's fault, and gets 400. */
export async function serve(service: Service, host: string, port: number): Promise<number> {
  const server = createServer(async (request, response) => {
    const {
      status = 200,
      headers,
      body = '',
    } = await callOf(request)
      .then(service)
      .catch((error: unknown) => refusal(400, describeError(error)));
    if (typeof body !== 'string') response.setHeader('Content-Type', 'application/json');
    response.writeHead(status, headers).end(typeof body === 'string' ? body : `${JSON.stringify(body, null, 2)}\n`);
  });
  await once(server.listen(port, host), 'listening');
  return (server.address() as AddressInfo).port;
}

async function callOf(request: IncomingMessage): Promise<Call> {
  const { method = 'GET', url, headers, socket } = request;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new Error(`the body is over ${MAX_BODY_BYTES} bytes`);
  return {
    method,
    headers,
    body: Buffer.concat(chunks),
    client: socket.remoteAddress ?? '',
    url: new URL(`http://${headers.host ?? 'localhost'}${url}`),
  };
}
