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

export class ServerCertificates {
  readonly #byId = new Map<string, Listed>();
  readonly #byName = new SetMap<string, Listed>();

  update(id: string, certificate: ServerCertificate | undefined, revision: number): void {
    const previous = this.#byId.get(id);
    for (const name of previous?.certificate.names ?? []) this.#byName.delete(name, previous as Listed);
    this.#byId.delete(id);
    if (!certificate) return;
    const listed = { certificate, revision };
    this.#byId.set(id, listed);
    for (const name of certificate.names) this.#byName.add(name, listed);
  }

  /** The exact name, then a wildcard for its first label, then `*`. */
  find(name: string): ServerCertificate | undefined {
    return this.#newest(name) ?? this.#newest(name.replace(/^[^.]+\./, '*.')) ?? this.#newest('*');
  }

  /** What a request for this host must present. A route's wildcard spans any number of labels, so here they do too. */
  requirementFor(host: string): ClientRequirement | undefined {
    let found = this.#newest(host);
    let dot = host.indexOf('.', host.length - MAX_NAME_LENGTH);
    for (; !found && dot >= 0; dot = host.indexOf('.', dot + 1)) found = this.#newest(`*${host.slice(dot)}`);
    return (found ?? this.#newest('*'))?.client;
  }

  #newest(pattern: string): ServerCertificate | undefined {
    let newest: Listed | undefined;
    for (const listed of this.#byName.get(pattern)) if (!newest || listed.revision > newest.revision) newest = listed;
    return newest?.certificate;
  }
}
