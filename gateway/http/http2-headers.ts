import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http2';
import { roleOfReceivedName } from './header-roles.ts';
import { HEADER_NAME, HeaderList, HeaderName } from './headers.ts';

const MAX_KNOWN_NAMES = 512;
const knownNames = new Map<string, { readonly name: HeaderName; readonly role: number }>();

export function fromHttp2Headers(headers: IncomingHttpHeaders): HeaderList {
  return headerListOf(
    Object.entries(headers).flatMap(([name, value = []]) => [value].flat().map((one) => [name, String(one)])),
  );
}

export function headerListOf(pairs: readonly (readonly string[])[]): HeaderList {
  const list = new HeaderList();
  for (const [name = '', value = ''] of pairs) appendReceived(list, name, value);
  list.markReceived();
  return list;
}

/** A pseudo-header is left out. */
export function appendReceived(list: HeaderList, name: string, value: string): void {
  let known = knownNames.get(name);
  if (!known) {
    if (!HEADER_NAME.test(name)) return;
    if (knownNames.size === MAX_KNOWN_NAMES) knownNames.clear();
    known = { name: new HeaderName(name), role: roleOfReceivedName(name) };
    knownNames.set(name, known);
  }
  const field = known.name.with(value);
  list.append(field.role === known.role ? field : { ...field, role: known.role });
}

/** Repeated headers are joined, since Node refuses to repeat many of them. */
export function toHttp2Headers(list: HeaderList | undefined, omittedRoles: number): OutgoingHttpHeaders {
  // A header may be called __proto__.
  const fields: Record<string, string | string[]> = Object.create(null);
  for (const [written, value] of list?.entries(omittedRoles) ?? []) {
    const name = written.toLowerCase();
    const earlier = fields[name];
    if (name === 'set-cookie') fields[name] = [...(earlier ?? []), value];
    else if (earlier !== undefined) fields[name] = earlier + (name === 'cookie' ? '; ' : ', ') + value;
    else if (name !== 'http2-settings') fields[name] = value;
  }
  return fields;
}
