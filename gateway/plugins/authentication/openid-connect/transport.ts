// openid-client's `fetch`, on the gateway's outbound client.
import type { CustomFetch } from 'openid-client';
import { HeaderList, type PluginSetup } from '../../api.ts';
import { copyHeaders } from '../../http-call.ts';
import type { Conf } from './schema.ts';

const WITHOUT_BODY = [204, 205, 304];

export function call(conf: Conf, http: PluginSetup['http'], url: URL, request: Partial<Sent> = {}) {
  return http.request({
    url,
    headers: HeaderList.from({ Accept: 'application/json' }),
    ...request,
    timeoutMs: conf.timeout * 1000,
    verify: conf.ssl_verify,
    proxy: proxyFor(conf, url),
  });
}

interface Sent {
  readonly method: string;
  readonly headers: HeaderList;
  readonly body: Buffer | undefined;
}

/** Each call has the `extra` headers too, except where the library sets the same. */
export function fetchThrough(conf: Conf, http: PluginSetup['http'], extra: HeaderList): CustomFetch {
  return async (address, { method, headers: own, body }) => {
    const headers = HeaderList.from(Object.fromEntries(extra.entries()));
    for (const [name, value] of Object.entries(own)) headers.set(name, value);
    const sent = { method, headers, body: body ? Buffer.from(String(body)) : undefined };
    const answer = await call(conf, http, new URL(address), sent);
    const received = new HeaderList();
    copyHeaders(answer.headers, received);
    const { status } = answer;
    const response = new Response(WITHOUT_BODY.includes(status) ? null : answer.body, {
      status,
      headers: received.entries(),
    });
    // DPoP nonces are remembered by the origin of the response.
    return Object.defineProperty(response, 'url', { value: address });
  };
}

function proxyFor({ proxy_opts: options }: Conf, { protocol, hostname }: URL) {
  const scheme = protocol === 'https:' ? 'https' : 'http';
  const address = options?.[`${scheme}_proxy`];
  if (address === undefined) return undefined;
  const exempt = (options?.no_proxy ?? '').split(',').map((host) =>
    host
      .trim()
      .toLowerCase()
      .replace(/^\*?\./, ''),
  );
  if (exempt.some((host) => host === '*' || (host !== '' && `.${hostname}`.endsWith(`.${host}`)))) return undefined;
  return { url: new URL(address), authorization: options?.[`${scheme}_proxy_authorization`] };
}
