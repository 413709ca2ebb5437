import { buildConnector, Client } from 'undici';
import { describeError, GwError } from '../../src/errors.ts';
import type { ExplainRequest } from '../../src/insight/explanation.ts';

const TIMEOUT_MS = 30_000;
const MAX_BODY_BYTES = 64 * 1024;

export interface Response {
  readonly status: number;
  readonly ms: number;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly body: Buffer;
  /** Why `body` is not all of it. */
  readonly cutBecause?: string;
}

/** It goes to `origin` and nowhere else: another host is only named in a header, and no redirect is followed. */
export async function sendRequest(
  origin: string,
  { method, url, headers = [], body }: ExplainRequest,
  stop: AbortSignal,
  onConnect: (localPort: number | undefined) => void,
): Promise<Response> {
  const connector = buildConnector({});
  const client = new Client(origin, {
    connect: (options, done) =>
      connector(options, (...result) => {
        onConnect(result[1]?.localPort);
        done(...result);
      }),
  });
  const began = performance.now();
  try {
    const response = await client.request({
      method,
      path: url,
      headers: headers.flatMap(([name, value]) => [name, Buffer.from(value).toString('latin1')]),
      body,
      signal: AbortSignal.any([stop, AbortSignal.timeout(TIMEOUT_MS)]),
    });
    const head = {
      status: response.statusCode,
      ms: performance.now() - began,
      headers: Object.entries(response.headers).flatMap(([name, values = []]) =>
        [values].flat().map((value) => [name, value] as const),
      ),
    };
    let received = Buffer.alloc(0);
    try {
      for await (const chunk of response.body) {
        received = Buffer.concat([received, chunk]);
        if (received.length > MAX_BODY_BYTES)
          return {
            ...head,
            body: received.subarray(0, MAX_BODY_BYTES),
            cutBecause: `only the first ${MAX_BODY_BYTES / 1024} KB are read`,
          };
      }
    } catch (error) {
      return { ...head, body: received, cutBecause: describeError(error) };
    }
    return { ...head, body: received };
  } catch (cause) {
    throw new GwError('NO_RESPONSE', `No response from ${origin}: ${describeError(cause)}.`, { cause });
  } finally {
    await client.destroy();
  }
}
