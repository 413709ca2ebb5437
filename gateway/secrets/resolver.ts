import { isDeepStrictEqual } from 'node:util';
import { describeError, errorCode } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import type { Log } from '../base/log.ts';
import { SetMap } from '../base/set-map.ts';
import { inSlices } from '../base/time-slices.ts';
import { type OutboundClient, ServiceDown } from '../outbound/http-client.ts';
import type { Change } from '../store/store.ts';
import { managedReferences, resolveReferences, type SecretValue } from './references.ts';
import type { TokenTrouble } from './token-trouble.ts';
import { readFromVault, type SecretReading, type VaultSettings } from './vault.ts';
import { VaultToken } from './vault-token.ts';

/** A reference's new value; without one, it is no longer used. */
export type SecretNews = readonly [reference: string, value: SecretValue | undefined];

export const REFRESH_MS = 60_000;
export const RETRY_MS = 2000;
const PARALLEL_READS = 16;

interface Known extends SecretReading {
  readonly dueAt: number;
}

export interface ManagerState {
  readonly key: string;
  readonly trouble: TokenTrouble | undefined;
  /** Vault's, about the token and about the secrets that are in use. */
  readonly warnings: ReadonlySet<string>;
}

/** The managers that one round of reads does not ask, each with its error. */
type Outages = Map<string, unknown>;

const managerOf = (reference: string): string => `secrets/${reference.split('/').slice(2, 4).join('/')}`;

/**
 * Fetches what `$secret://` references stand for, and keeps it fresh and the managers' tokens alive.
 * Calls to `follow` must not overlap.
 */
export class SecretResolver {
  readonly #client: OutboundClient;
  readonly #log: Log;
  readonly #managers = new Map<string, JsonObject>();
  readonly #tokens = new Map<string, VaultToken>();
  readonly #referencesByKey = new Map<string, ReadonlySet<string>>();
  readonly #users = new SetMap<string, string>();
  readonly #known = new Map<string, Known>();
  /** The managers whose last read timed out. For a while only a refresh waits for them, and no change does. */
  readonly #silent = new Map<string, { readonly error: unknown; readonly until: number }>();
  #isClosed = false;

  constructor(client: OutboundClient, log: Log) {
    this.#client = client;
    this.#log = log;
  }

  /** The keys of the objects that use a reference. */
  usersOf(reference: string): ReadonlySet<string> {
    return this.#users.get(reference);
  }

  managerStates(): ManagerState[] {
    const states = new Map(
      [...this.#tokens].map(([key, { trouble, warnings }]) => [key, { key, trouble, warnings: new Set(warnings) }]),
    );
    for (const [reference, { warnings = [] }] of this.#known)
      for (const warning of warnings) states.get(managerOf(reference))?.warnings.add(warning);
    return [...states.values()];
  }

  close(): void {
    this.#isClosed = true;
    for (const token of this.#tokens.values()) token.close();
  }

  /** Fetches what these changes need. Saving an object again, or its manager, reads its secrets afresh. */
  async follow(changes: readonly Change[]): Promise<SecretNews[]> {
    const wanted = new Set<string>();
    const released = new Set<string>();
    const changedManagers = new Set<string>();
    for await (const [, { key, entry }] of inSlices(changes)) {
      if (key.startsWith('secrets/')) {
        changedManagers.add(key);
        this.#silent.delete(key);
        if (entry) this.#managers.set(key, entry.value);
        else this.#managers.delete(key);
        this.#keepToken(key, entry?.value);
        continue;
      }
      for (const reference of this.#referencesByKey.get(key) ?? []) {
        this.#users.delete(reference, key);
        released.add(reference);
      }
      const references = entry ? managedReferences(entry.value) : undefined;
      for (const reference of references ?? []) {
        this.#users.add(reference, key);
        wanted.add(reference);
      }
      if (references?.size) this.#referencesByKey.set(key, references);
      else this.#referencesByKey.delete(key);
    }
    const unused = [...released].filter((reference) => this.usersOf(reference).size === 0);
    for (const reference of unused) this.#known.delete(reference);
    if (changedManagers.size > 0) {
      for (const reference of this.#known.keys()) if (changedManagers.has(managerOf(reference))) wanted.add(reference);
    }
    return [
      ...unused.map((reference): SecretNews => [reference, undefined]),
      ...(await this.#fetch([...wanted], false))(),
    ];
  }

  /** Reads those that are due. Nothing changes until the result is called, so a slow manager holds up no change. */
  refresh(): Promise<() => SecretNews[]> {
    const now = performance.now();
    return this.#fetch(
      [...this.#known].filter(([, { dueAt }]) => dueAt <= now).map(([reference]) => reference),
      true,
    );
  }

  /** A save does not wait for it. */
  #keepToken(manager: string, written: JsonObject | undefined): void {
    this.#tokens.get(manager)?.close();
    this.#tokens.delete(manager);
    const vault = written && manager.startsWith('secrets/vault/') && !this.#isClosed && settingsOf(written);
    if (vault && !('problem' in vault))
      this.#tokens.set(manager, new VaultToken(this.#client, vault.settings, manager, this.#log));
  }

  async #fetch(references: string[], isRefresh: boolean): Promise<() => SecretNews[]> {
    const results: { reference: string; before: Known | undefined; after: Known }[] = [];
    const stillSilent = isRefresh ? [] : [...this.#silent].filter(([, { until }]) => performance.now() < until);
    const outages: Outages = new Map(stillSilent.map(([manager, { error }]) => [manager, error]));
    const skipped = new Set(outages.keys());
    const work = async (): Promise<void> => {
      for (let reference = references.pop(); reference !== undefined; reference = references.pop()) {
        const before = this.#known.get(reference);
        const reading = await this.#readOrKeep(reference, before, outages);
        const waitMs = skipped.has(managerOf(reference)) ? 0 : 'value' in reading.value ? REFRESH_MS : RETRY_MS;
        results.push({ reference, before, after: { ...reading, dueAt: performance.now() + waitMs } });
      }
    };
    await Promise.all(Array.from({ length: Math.min(PARALLEL_READS, references.length) }, work));
    return () =>
      results.flatMap(({ reference, before, after }): SecretNews[] => {
        if (isRefresh && (!before || this.#known.get(reference) !== before)) return [];
        this.#known.set(reference, after);
        for (const warning of after.warnings ?? [])
          if (!before?.warnings?.includes(warning)) this.#log.warn('Vault warns', { reference, warning });
        return isDeepStrictEqual(after.value, before?.value) ? [] : [[reference, after.value]];
      });
  }

  /** A manager that is down is waited for once, not once for each of its secrets. */
  async #readOrKeep(reference: string, previous: SecretReading | undefined, outages: Outages): Promise<SecretReading> {
    const manager = managerOf(reference);
    try {
      if (outages.has(manager)) throw outages.get(manager);
      return await this.#read(reference);
    } catch (error) {
      outages.set(manager, error);
      const cause = describeError(error);
      if (!previous || 'problem' in previous.value) return { value: { problem: `cannot read ${reference}: ${cause}` } };
      this.#log.warn('cannot refresh a secret; its last value stays in use', { reference, cause });
      return previous;
    }
  }

  async #read(reference: string): Promise<SecretReading> {
    const [, , type, id, ...path] = reference.split('/');
    const manager = managerOf(reference);
    const written = this.#managers.get(manager);
    if (!written) return { value: { problem: `there is no secret manager ${type}/${id}` } };
    if (type !== 'vault') return { value: { problem: `gw reads secrets from vault only, not ${type}` } };
    const vault = settingsOf(written);
    if ('problem' in vault) return { value: vault };
    try {
      const reading = await readFromVault(this.#client, vault.settings, path.join('/'));
      this.#silent.delete(manager);
      if (reading.wasRefused) this.#tokens.get(manager)?.noteRefusal();
      return reading;
    } catch (error) {
      const cause = error instanceof ServiceDown ? error.cause : error;
      if (errorCode(cause) === 'ETIMEDOUT' && this.#managers.get(manager) === written)
        this.#silent.set(manager, { error, until: performance.now() + REFRESH_MS });
      throw error;
    }
  }
}

function settingsOf(written: JsonObject): { readonly settings: VaultSettings } | { readonly problem: string } {
  const { value, unresolved } = resolveReferences(written, () => ({
    problem: 'a manager takes only $env:// references',
  }));
  return unresolved[0] ? { problem: unresolved[0].cause } : { settings: value as unknown as VaultSettings };
}
