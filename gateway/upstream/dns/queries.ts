import { Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { parseAddress } from '../../../src/address.ts';
import { errorCode, GwError } from '../../../src/errors.ts';
import { fromHostsFile, searchOrder } from './system-files.ts';

export type RecordType = 'SRV' | 'A' | 'AAAA';

export interface DnsSettings {
  /** Empty for the system's. */
  readonly servers: readonly string[];
  readonly types: readonly RecordType[];
  readonly timeoutMs: number;
  /** Replaces the records' own TTL. */
  readonly validMs: number | undefined;
  readonly hostsFile: string;
  /** Absent to use no search domains. */
  readonly resolvConf: string | undefined;
}

export interface Endpoint {
  readonly ip: string;
  /** Its share of the name's traffic, or of its priority's. */
  readonly weight: number;
  /** These come from SRV records. */
  readonly port?: number;
  readonly priority?: number;
  readonly ttlMs: number;
}

/** For the hosts file, which has no TTL, and as the most for SRV records, whose TTL Node does not report. */
const RECHECK_MS = 5000;

/** Asks DNS. An empty answer means that there is no such name; a failure to find out throws. */
export class DnsQueries {
  readonly #settings: DnsSettings;
  readonly #resolver: Resolver;
  /** By service, then target: one target that fails must neither lose its addresses nor cost the others theirs. */
  readonly #lastTargets = new Map<string, ReadonlyMap<string, Endpoint[]>>();

  constructor(settings: DnsSettings) {
    this.#settings = settings;
    this.#resolver = new Resolver({ timeout: Math.ceil(settings.timeoutMs / 3), tries: 2 });
    if (settings.servers.length > 0) this.#resolver.setServers(settings.servers);
  }

  async endpoints(name: string, types = this.#settings.types, mayQualify = true): Promise<Endpoint[]> {
    const { hostsFile, resolvConf } = this.#settings;
    const listed = await fromHostsFile(hostsFile, name.replace(/\.$/, ''));
    if (listed.length === 0 && name === 'localhost') listed.push('127.0.0.1');
    if (listed.length > 0) return listed.map((ip) => ({ ip, weight: 1 / listed.length, ttlMs: RECHECK_MS }));
    for (const candidate of resolvConf && mayQualify ? await searchOrder(resolvConf, name) : [name]) {
      for (const type of types) {
        const found = await this.#query(candidate, type).catch(emptyIfAbsent);
        if (found.length > 0) return found;
      }
    }
    return [];
  }

  forget(name: string): void {
    this.#lastTargets.delete(name);
  }

  cancel(): void {
    this.#resolver.cancel();
  }

  async #query(name: string, type: RecordType): Promise<Endpoint[]> {
    if (type === 'SRV') return this.#services(name);
    const records = await this.#resolver[type === 'A' ? 'resolve4' : 'resolve6'](name, { ttl: true });
    return records.map(({ address, ttl }) => ({ ip: address, weight: 1 / records.length, ttlMs: ttl * 1000 }));
  }

  async #services(name: string): Promise<Endpoint[]> {
    const records = (await this.#resolver.resolveSrv(name)).filter((record) => record.name !== '');
    let failure: unknown;
    const lookups = [...new Set(records.map((record) => record.name))].map(async (target) => {
      const found = await this.endpoints(target.toLowerCase(), ['A', 'AAAA'], false).catch((error: unknown) => {
        failure = error;
        return this.#lastTargets.get(name)?.get(target) ?? [];
      });
      return [target, found] as const;
    });
    const targets = new Map(await Promise.all(lookups));
    this.#lastTargets.set(name, targets);
    const endpoints = records.flatMap(({ name: target, port, weight, priority }) =>
      (targets.get(target) ?? []).map((endpoint) => ({
        ip: endpoint.ip,
        port,
        weight: Math.max(weight, 1) * endpoint.weight,
        priority: 0 - priority,
        ttlMs: Math.min(endpoint.ttlMs, RECHECK_MS),
      })),
    );
    if (failure && endpoints.length === 0) throw failure;
    return endpoints;
  }
}

export function checkedServers(servers: readonly string[]): readonly string[] {
  const bad = servers.find((server) => isIP(parseAddress(server)?.host ?? '') === 0);
  if (bad !== undefined)
    throw new GwError('BAD_CONFIG', `${bad} cannot be a DNS server.`, { fix: 'Give IP or IP:PORT.' });
  return servers;
}

function emptyIfAbsent(error: unknown): never[] {
  if (errorCode(error) === 'ENOTFOUND' || errorCode(error) === 'ENODATA') return [];
  throw error;
}
