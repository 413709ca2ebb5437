// Puts a masked request in the place of the real one, while it is being logged.

import { MASK } from '../../src/resources/secrets.ts';
import { HeaderList } from '../http/headers.ts';
import { RequestBody } from '../http/request-body.ts';
import type { ResponseContext } from '../sdk/request-context.ts';
import type { HeaderEntries, RequestMask } from '../sdk/request-mask.ts';
import { substituteBody } from './body-variables.ts';
import type { Chain } from './chain.ts';
import type { Context } from './context.ts';

const WITHHOLD: RequestMask = {
  query: () => MASK,
  headers: (headers) => headers.map(([name]) => [name, MASK]),
  body: () => undefined,
};

/**
 * The real request is back when the log phase is over. That phase does not wait, and nothing is changed in place,
 * so a plugin that is still sending the request somewhere never sees the masks.
 */
export function maskForLogs(context: Context, steps: Chain['mask'], onError: (error: unknown) => void): void {
  function attempt<T>(work: () => T, instead: () => T): T {
    try {
      return work();
    } catch (error) {
      onError(error);
      return instead();
    }
  }
  const masks = steps.flatMap(
    ({ run }) =>
      attempt(
        () => run(context as ResponseContext),
        () => WITHHOLD,
      ) ?? [],
  );
  if (masks.length === 0) return;
  const masked = <T>(real: T, apply: (part: T, mask: RequestMask) => T): T =>
    attempt(
      () => masks.reduce(apply, real),
      () => apply(real, WITHHOLD),
    );

  const maskQuery = (real: string): string => real && masked(real, (part, mask) => mask.query?.(part) ?? part);
  const maskUri = (uri: string): string =>
    uri.replace(/\?([^#]+)/, (_, real: string) => maskQuery(real).replace(/^(?=.)/, '?'));
  const maskUriIn = (key: string, entries: HeaderEntries): HeaderEntries =>
    entries.map(([name, value]) => [name, name.toLowerCase() === key ? maskUri(value) : value]);
  const maskHeaders = (real: HeaderEntries): HeaderEntries =>
    masked(maskUriIn('referer', real), (part, mask) => mask.headers?.(part) ?? part);

  const { requestUri, query, headers, originalHeaders, response, body } = context;
  Object.assign(context, {
    requestUri: maskUri(requestUri),
    query: maskQuery(query),
    headers: attempt(
      () => listOf(maskHeaders(headers.entries())),
      () => new HeaderList(),
    ),
    originalHeaders: originalHeaders && maskHeaders(originalHeaders),
  });
  if (response?.headers.get('location')?.includes('?'))
    context.response = { ...response, headers: listOf(maskUriIn('location', response.headers.entries())) };
  context.onEnd(() => Object.assign(context, { requestUri, query, headers, originalHeaders, response, body }));

  if (!body || body.whole?.length === 0 || !masks.some((mask) => mask.body)) return;
  const shown = masked(body.whole, (part, mask) => (part && mask.body ? mask.body(part) : part));
  const bytes = Buffer.from(shown ?? MASK);
  context.body = new RequestBody(context.exchange, bytes);
  context.onEnd(substituteBody(context, bytes));
}

function listOf(entries: HeaderEntries): HeaderList {
  const list = new HeaderList();
  for (const [name, value] of entries) list.append(name, value);
  return list;
}
