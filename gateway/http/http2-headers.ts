import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http2';
import { HEADER_NAME, HeaderList, HeaderName } from './headers.ts';

export function fromHttp2Headers(headers: IncomingHttpHeaders): HeaderList {
  return headerListOf(
    Object.entries(headers).flatMap(([name, value = []]) => [value].flat().map((one) => [name, String(one)])),
  );
}

/** Pseudo-headers are left out. */
export function headerListOf(pairs: readonly (readonly string[])[]): HeaderList {
  const list = new HeaderList();
  for (const [name = '', value = ''] of pairs)
    if (HEADER_NAME.test(name)) list.append(new HeaderName(name).with(value));
  return list;
}

/** Repeated headers are joined, since Node refuses to repeat many of them. */
export function toHttp2Headers(list: HeaderList | undefined, omittedRoles: number): OutgoingHttpHeaders {
  const values = new Map<string, string[]>();
  for (const [written, value] of list?.entries(omittedRoles) ?? []) {
    const name = written.toLowerCase();
    if (name !== 'http2-settings') values.set(name, [...(values.get(name) ?? []), value]);
  }
  return Object.fromEntries(
    [...values].map(([name, all]) => [name, name === 'set-cookie' ? all : all.join(name === 'cookie' ? '; ' : ', ')]),
  );
}
