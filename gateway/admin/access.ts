import { createHash, timingSafeEqual } from 'node:crypto';
import { formatHost, isLoopbackHost } from '../../src/address.ts';
import { ipMatcher } from '../../src/ip.ts';
import { fromBytes } from '../http/bytes.ts';
import { cookieValue } from '../http/query.ts';
import { AdminError, type AdminRequest } from './admin-request.ts';

export type Role = 'admin' | 'viewer';

export interface Caller {
  /** The name of the key. */
  readonly name: string;
  readonly role: Role;
}

export interface AdminKey extends Caller {
  readonly key: string;
}

export interface AccessSettings {
  readonly keys: readonly AdminKey[];
  readonly keyRequired: boolean;
  /** Empty lets every address in. */
  readonly allowedAddresses: readonly string[];
  /** The listener has verified any that it passes on. */
  readonly needsClientCertificate?: boolean;
}

const digest = (key: string): Buffer => createHash('sha256').update(key).digest();

/** Who may use the Admin API, and for what. Its checks throw AdminError. */
export class AdminAccess {
  readonly #keyRequired: boolean;
  readonly #needsClientCertificate: boolean;
  readonly #keys: readonly (Caller & { readonly digest: Buffer })[];
  readonly #isAllowed: (address: string) => boolean;

  constructor({ keys, keyRequired, allowedAddresses, needsClientCertificate = false }: AccessSettings) {
    this.#needsClientCertificate = needsClientCertificate;
    this.#keyRequired = keyRequired;
    this.#keys = keys.map(({ name, key, role }) => ({ name, role, digest: digest(key) }));
    this.#isAllowed = allowedAddresses.length > 0 ? ipMatcher(allowedAddresses) : () => true;
  }

  checkOrigin(request: AdminRequest): void {
    const { remoteAddress, tls } = request.peer;
    if (this.#needsClientCertificate && !tls?.client) {
      const fix = 'for the CLI, set GW_ADMIN_CERT and GW_ADMIN_CERT_KEY';
      throw new AdminError(400, `the Admin API needs a client certificate from its admin_ssl_ca_cert; ${fix}`);
    }
    if (!this.#isAllowed(remoteAddress)) {
      throw new AdminError(403, `${remoteAddress} may not use the Admin API; add it to allow_admin in config.yaml`);
    }
    if (this.#keyRequired) return;
    refuseForeignHost(request);
    refuseOtherSites(request);
  }

  checkKey(request: AdminRequest, onlyReads: boolean): Caller {
    if (!this.#keyRequired) return { name: '(no key)', role: 'admin' };
    const presented = presentedKey(request);
    if (!presented) throw new AdminError(401, 'the admin key is missing; send it in the X-API-KEY header');
    // Digests have one length, and every key is compared, so timing tells nothing.
    const presentedDigest = digest(presented);
    const [match] = this.#keys.filter((key) => timingSafeEqual(key.digest, presentedDigest));
    if (!match) throw new AdminError(401, 'the admin key is wrong; check the X-API-KEY header');
    if (match.role === 'viewer' && !onlyReads) {
      throw new AdminError(401, 'this key has the role viewer, which can only read; use an admin key');
    }
    return { name: match.name, role: match.role };
  }
}

function presentedKey(request: AdminRequest): string | undefined {
  const header = request.header('x-api-key');
  const explicit = header === undefined ? request.query.get('api_key') : fromBytes(header);
  if (explicit !== null) return explicit;
  const cookie = cookieValue(request.header('cookie'), 'x_api_key');
  // A browser sends cookies on behalf of any page.
  if (cookie !== undefined) refuseOtherSites(request);
  return cookie;
}

/** For an API without a key: a web page must not be able to read what listens on loopback. */
export function refuseRebinding(request: AdminRequest): void {
  if (isLoopbackHost(formatHost(request.peer.localAddress))) refuseForeignHost(request);
}

/** Stops DNS rebinding, where a page's own name is made to point at this machine. */
function refuseForeignHost({ head, peer }: AdminRequest): void {
  const host = head.authority.toLowerCase().replace(/:\d*$/, '');
  if (host === '' || isLoopbackHost(host) || host === formatHost(peer.localAddress)) return;
  throw new AdminError(403, 'where no key is asked for, the Host must be localhost or the address listened on');
}

function refuseOtherSites(request: AdminRequest): void {
  const { head, peer } = request;
  const ownOrigin = `${peer.scheme}://${head.authority}`.toLowerCase();
  const site = request.header('sec-fetch-site') ?? 'none';
  if ((request.header('origin')?.toLowerCase() ?? ownOrigin) === ownOrigin && /^(none|same-origin)$/.test(site)) return;
  throw new AdminError(403, 'a page of another site may use the Admin API only with an admin key in X-API-KEY');
}
