import { SetMap } from '../base/set-map.ts';
import type { Regex } from '../routing/regex.ts';
import type { KeyPair } from './certificates.ts';

export interface ClientRequirement {
  readonly ca: string;
  /** The most intermediate certificates. */
  readonly depth: number;
  readonly exemptPaths: readonly Regex[];
}

/** An `ssl` of type `server`. */
export interface ServerCertificate {
  readonly names: readonly string[];
  /** Empty for one that cannot be used. It keeps its names, so that no laxer one stands in for it. */
  readonly pairs: readonly KeyPair[];
  readonly protocols: readonly string[] | undefined;
  readonly client: ClientRequirement | undefined;
}

interface Listed {
  readonly certificate: ServerCertificate;
  readonly revision: number;
}

const MAX_NAME_LENGTH = 255;

/** As in `*-api.example.com`. */
const isPartialWildcard = (name: string): boolean => /^\*[^.]/.test(name);

export class ServerCertificates {
  readonly #byId = new Map<string, Listed>();
  readonly #byName = new SetMap<string, Listed>();
  /** Few set-ups have any, and they cost a look-up for each character of a name. */
  readonly #withPartialWildcards = new Set<string>();

  update(id: string, certificate: ServerCertificate | undefined, revision: number): void {
    const previous = this.#byId.get(id);
    for (const name of previous?.certificate.names ?? []) this.#byName.delete(name, previous as Listed);
    this.#byId.delete(id);
    this.#withPartialWildcards.delete(id);
    if (!certificate) return;
    if (certificate.names.some(isPartialWildcard)) this.#withPartialWildcards.add(id);
    const listed = { certificate, revision };
    this.#byId.set(id, listed);
    for (const name of certificate.names) this.#byName.add(name, listed);
  }

  /** The exact name, then the longest wildcard within its first label, then `*`. */
  find(name: string): ServerCertificate | undefined {
    const dot = name.indexOf('.');
    return this.#closest(name, dot < 0 ? name.length : dot);
  }

  /** What a request for this host must present. A route's wildcard spans any number of labels, so here they do too. */
  requirementFor(host: string): ClientRequirement | undefined {
    return this.#closest(host, host.length)?.client;
  }

  /** A wildcard may stand for at most `span` characters. */
  #closest(name: string, span: number): ServerCertificate | undefined {
    let found = this.#newest(name);
    const hasPartial = this.#withPartialWildcards.size > 0;
    for (let at = Math.max(0, name.length - MAX_NAME_LENGTH); !found && at <= span && at < name.length; at++) {
      if (hasPartial || name[at] === '.') found = this.#newest(`*${name.slice(at)}`);
    }
    return found ?? this.#newest('*');
  }

  #newest(pattern: string): ServerCertificate | undefined {
    let newest: Listed | undefined;
    for (const listed of this.#byName.get(pattern)) if (!newest || listed.revision > newest.revision) newest = listed;
    return newest?.certificate;
  }
}
