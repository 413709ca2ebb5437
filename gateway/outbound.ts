import type { Dispatcher } from 'undici';

export interface OutboundRequest {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutMs: number;
}

const MAX_RESPONSE_BYTES = 1024 * 1024;

/** The one pooled client for the calls that the gateway makes on its own behalf. It loads on first use. */
export class OutboundClient {
  readonly #ca: string[] | undefined;
  #agent: Promise<Dispatcher> | undefined;

  constructor(trustedCertificates: readonly string[] | undefined) {
    this.#ca = trustedCertificates?.slice();
  }

  async get({ url, headers, timeoutMs }: OutboundRequest): Promise<{ status: number; text: string }> {
    this.#agent ??= import('undici').then(
      ({ Agent }) => new Agent({ connect: { ca: this.#ca, timeout: timeoutMs }, maxResponseSize: MAX_RESPONSE_BYTES }),
    );
    const agent = await this.#agent;
    const { origin, pathname, search } = new URL(url);
    const signal = AbortSignal.timeout(timeoutMs);
    const { statusCode, body } = await agent.request({
      origin,
      path: pathname + search,
      method: 'GET',
      headers,
      signal,
    });
    return { status: statusCode, text: await body.text() };
  }

  async close(): Promise<void> {
    await (await this.#agent)?.destroy();
  }
}
