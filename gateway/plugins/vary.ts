import { type HeaderList, HeaderName } from './api.ts';

const VARY = new HeaderName('Vary');

/** Adds a request header's name to a response's `Vary`, unless that covers it already. */
export function addVary(headers: HeaderList, name: string): void {
  const vary = headers.get(VARY.key);
  if (!vary) headers.set(VARY.with(name));
  else if (!vary.split(',').some((listed) => ['*', name.toLowerCase()].includes(listed.trim().toLowerCase())))
    headers.set(VARY.with(`${vary}, ${name}`));
}
