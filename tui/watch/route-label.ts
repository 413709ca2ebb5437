import type { Session } from '../session/session.ts';

/** A number tells nothing of a route, so its name or path goes with it. */
export function routeLabel({ rules }: Session, id: string): string {
  const { name, uri, uris } = (/^\d+$/.test(id) && rules.get({ kind: 'route', id })?.value) || {};
  return [id, name ?? uri ?? uris].filter(Boolean).join(' ');
}
