import { retryAfterMs } from '../../../src/retry-after.ts';
import { BatchRefused, type PluginSetup } from '../api.ts';
import type { Call } from '../http-call.ts';

/** Throws unless the collector took the batch. A refusal of its content is not worth a retry. */
export async function postBatch(setup: PluginSetup, request: Call): Promise<void> {
  await postForReceipt(setup, request, (status) => status === 408 || status === 429 || status >= 500);
}

/** The same for a protocol with its own rule on retries. Gives the body of the collector's answer. */
export async function postForReceipt(
  { http }: PluginSetup,
  request: Call,
  mayPassLater: (status: number) => boolean,
): Promise<Buffer> {
  const { status, headers, body } = await http.request({ ...request, method: 'POST' });
  if (status < 300) return body;
  const detail = /^(text|application\/json)/.test(headers.get('content-type') ?? '')
    ? body.toString('utf8', 0, 200).trim()
    : '';
  // The path may hold a token, so it is not quoted.
  const hint = status === 404 ? ', so the path may be wrong' : '';
  const message = `${request.url.origin} answered ${status}${hint}${detail && `: ${detail}`}`;
  throw new BatchRefused(message, mayPassLater(status) ? retryAfterMs(headers.get('retry-after')) : 'never');
}
