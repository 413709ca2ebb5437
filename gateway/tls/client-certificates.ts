import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import type { PeerTls } from '../http/exchange.ts';
import { lazyFields } from './certificate-fields.ts';
import type { ClientRequirement } from './server-certificates.ts';

/** The client's certificate, if it is one that the requirement accepts. */
export function verifiedClient(socket: TLSSocket, requirement: ClientRequirement | undefined): PeerTls['client'] {
  if (!requirement || !socket.authorized) return undefined;
  const leaf = socket.getPeerCertificate(true);
  // A resumed session without a certificate counts as authorised too.
  if (!leaf.raw || chainLength(leaf) - 2 > requirement.depth) return undefined;
  const subject = Object.entries(leaf.subject ?? {}).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}=${String(value).replace(/[,+"\\<>;]/g, '\\$&')}`),
  );
  return {
    ca: requirement.ca,
    subject: subject.reverse().join(','),
    serial: leaf.serialNumber,
    fingerprint: leaf.fingerprint.replaceAll(':', '').toLowerCase(),
    fields: lazyFields(leaf.raw),
  };
}

function chainLength(leaf: DetailedPeerCertificate): number {
  const seen = new Set<DetailedPeerCertificate>();
  for (let link: DetailedPeerCertificate | undefined = leaf; link && !seen.has(link); link = link.issuerCertificate)
    seen.add(link);
  return seen.size;
}

export function meets({ client }: PeerTls, requirement: ClientRequirement | undefined, path: string): boolean {
  return !requirement || client?.ca === requirement.ca || requirement.exemptPaths.some((exempt) => exempt.exec(path));
}
