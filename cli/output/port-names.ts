import type { BoundPort } from '../../gateway/server/data-plane.ts';

/** What each kind of listener is called on screen, and the scheme of its URL. */
export const PORT_NAMES: Readonly<Record<BoundPort['serves'], { label: string; scheme: string }>> = {
  http: { label: 'Proxy', scheme: 'http' },
  https: { label: 'TLS proxy', scheme: 'https' },
  tcp: { label: 'TCP', scheme: 'tcp' },
  'tcp-tls': { label: 'TCP', scheme: 'tls' },
  udp: { label: 'UDP', scheme: 'udp' },
  admin: { label: 'Admin API', scheme: 'http' },
  control: { label: 'Control', scheme: 'http' },
  metrics: { label: 'Metrics', scheme: 'http' },
  status: { label: 'Status', scheme: 'http' },
};
