import { isDeepStrictEqual } from 'node:util';
import { describeError, errorCode } from '../../src/errors.ts';
import type { Finding } from '../../src/insight/findings.ts';
import type { JsonObject } from '../../src/json.ts';
import type { Log } from '../base/log.ts';
import { SetMap } from '../base/set-map.ts';
import { inSlices } from '../base/time-slices.ts';
import { type OutboundClient, ServiceDown } from '../outbound/http-client.ts';
import type { Change } from '../store/store.ts';
import type { SecretManager, SecretReading } from './provider.ts';
import { describeSecretProviders, secretProviderOf } from './providers.ts';
import { managedReferences, resolveReferences, type SecretValue } from './references.ts';

/** A reference's new value; without one, it is no longer used. */
export type SecretNews = readonly [reference: string, value: SecretValue | undefined];

export const REFRESH_MS = 60_000;
export const RETRY_MS = 2000;
const PARALLEL_READS = 16;

interface Known extends SecretReading {
  readonly dueAt: number;
}

/** The managers that one round of reads does not ask, each with its error. */
type Outages = Map<string, unknown>;

const MANAGERS = 'secrets/';
const managerIdOf = (reference: string): string => reference.split('/').slice(2, 4).join('/');
const managerOf = (reference: string): string => MANAGERS + managerIdOf(reference);

/** Stands in for a manager that cannot be used. */
const failing = (problem: string): SecretManager => ({ read: async () => ({ value: { problem } }) });

/** Fetches what `$secret://` references stand for, and keeps it fresh. Calls to `follow` must not overlap. */
export class SecretResolver {
  readonly #client: OutboundClient;
  readonly #log: Log;
  readonly #managers = new Map<string, SecretManager>();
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

  /** What the managers have to tell `gw doctor`. */
  findings(): Finding[] {
    const warningsOf = new SetMap<string, string>();
    for (const [reference, { warnings = [] }] of this.#known)
      for (const warning of warnings) warningsOf.add(managerOf(reference), warning);
    return [...this.#managers].flatMap(([key, manager]) => [...(manager.findings?.(warningsOf.get(key)) ?? [])]);
  }

  close(): void {
    this.#isClosed = true;
    for (const manager of this.#managers.values()) manager.close?.();
  }

  /** Fetches what these changes need. Saving an object again, or its manager, reads its secrets afresh. */
  async follow(changes: readonly Change[]): Promise<SecretNews[]> {
    const wanted = new Set<string>();
    const released = new Set<string>();
    const changedManagers = new Set<string>();
    for await (const [, { key, entry }] of inSlices(changes)) {
      if (key.startsWith(MANAGERS)) {
        changedManagers.add(key);
        this.#silent.delete(key);
        this.#managers.get(key)?.close?.();
        if (entry && !this.#isClosed) this.#managers.set(key, this.#open(key, entry.value));
        else this.#managers.delete(key);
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

  #open(key: string, written: JsonObject): SecretManager {
    const provider = secretProviderOf(key.slice(MANAGERS.length));
    if (!provider) return failing(`${describeSecretProviders()}, not ${key.split('/')[1]}`);
    const { value, unresolved } = resolveReferences(written, () => ({
      problem: 'a manager takes only $env:// references',
    }));
    if (unresolved[0]) return failing(unresolved[0].cause);
    return provider.open(value, { key, outbound: this.#client, log: this.#log });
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
          if (!before?.warnings?.includes(warning))
            this.#log.warn(`${secretProviderOf(managerIdOf(reference))?.title} warns`, { reference, warning });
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
    const key = managerOf(reference);
    const manager = this.#managers.get(key);
    if (!manager) return { value: { problem: `there is no secret manager ${managerIdOf(reference)}` } };
    try {
      const reading = await manager.read(reference.split('/').slice(4).join('/'));
      this.#silent.delete(key);
      return reading;
    } catch (error) {
      const cause = error instanceof ServiceDown ? error.cause : error;
      if (errorCode(cause) === 'ETIMEDOUT' && this.#managers.get(key) === manager)
        this.#silent.set(key, { error, until: performance.now() + REFRESH_MS });
      throw error;
    }
  }
}
