import { Client } from 'undici';
import { describeError, GwError } from '../../src/errors.ts';
import { tryParseJson, valueAt } from '../../src/json.ts';

const TIMEOUT_MS = 10_000;
const MAX_BODY_BYTES = 32 * 1024 * 1024;

export interface HttpCall {
  readonly method?: string;
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  readonly timeoutMs?: number;
}

export interface HttpAnswer {
  readonly status: number;
  /** By lower-case name. Repeated ones are joined. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
  readonly seconds: number;
}

/** The path goes exactly as it is written, and no redirect is followed. */
export async function call(origin: string, { timeoutMs = TIMEOUT_MS, ...request }: HttpCall): Promise<HttpAnswer> {
  const client = new Client(origin, { maxResponseSize: MAX_BODY_BYTES });
  const [began, signal] = [performance.now(), AbortSignal.timeout(timeoutMs)];
  try {
    const response = await client.request({ method: 'GET', ...request, signal });
    const headers = Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(', ')]);
    const body = await response.body.text();
    const seconds = Math.round(performance.now() - began) / 1000;
    return { status: response.statusCode, headers: Object.fromEntries(headers), body, seconds };
  } catch (cause) {
    const why = signal.aborted ? `no answer within ${timeoutMs / 1000} s` : `no answer: ${describeError(cause)}`;
    throw new GwError('NO_ANSWER', why, { cause });
  } finally {
    await client.destroy();
  }
}

/** For the stack's own parts, which `name` names in an error. */
export async function ask(name: string, origin: string, request: HttpCall): Promise<string> {
  const fix = '`gw workshop up` starts what is missing.';
  const { status, body } = await call(origin, request).catch((cause: unknown) => {
    throw new GwError('STACK_DOWN', `${name} gave ${describeError(cause)}.`, { fix, cause });
  });
  if (status < 300) return body;
  const said = valueAt(tryParseJson(body), ['error']);
  throw new GwError(
    'STACK_FAILED',
    `${name} answered ${status}: ${String(said ?? body)
      .trim()
      .slice(0, 500)}`,
  );
}

export async function askJson<T>(name: string, origin: string, request: HttpCall): Promise<T> {
  return JSON.parse(await ask(name, origin, request));
}

export function answers(origin: string, request: HttpCall): Promise<boolean> {
  return call(origin, { timeoutMs: 3000, ...request }).then(
    ({ status }) => status === 200,
    () => false,
  );
}
