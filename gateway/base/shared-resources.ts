// Clients and other things that plugin instances share, and that outlive a change of the rules.
import { describeError } from '../../src/errors.ts';
import type { Log } from './log.ts';

export interface Resource {
  /** A shutdown waits for it, so it must give up soon on a server that does not answer. */
  close(): void | Promise<void>;
}

export interface SharedResource<T> {
  /** Opens it if need be, and keeps it open until `work` has settled. A failed opening is tried again next time. */
  use<R>(work: (resource: T) => R | Promise<R>): Promise<R>;
  /** Keeps it open until the result is called, which must happen once. */
  hold(): () => void;
}

/** Calls with one key get one resource, so the key must have everything that `open` depends on. */
export type Share = <T extends Resource>(key: string, open: () => T | Promise<T>) => SharedResource<T>;

interface Entry {
  holds: number;
  opened: Promise<Resource> | undefined;
}

/** One process's resources. Each opens with its first use, and closes when nothing holds it. */
export class ResourcePool {
  readonly #entries = new Map<string, Entry>();
  readonly #closing = new Set<Promise<void>>();
  readonly #log: Log;
  #isClosed = false;

  constructor(log: Log) {
    this.#log = log;
  }

  hold(key: string): () => void {
    const entry = this.#entries.get(key) ?? { holds: 0, opened: undefined };
    if (entry.holds++ === 0) this.#entries.set(key, entry);
    return () => {
      if (--entry.holds > 0) return;
      this.#entries.delete(key);
      this.#close(entry);
    };
  }

  async use<T extends Resource, R>(
    key: string,
    open: () => T | Promise<T>,
    work: (resource: T) => R | Promise<R>,
  ): Promise<R> {
    if (this.#isClosed) throw new Error('the gateway has stopped');
    const release = this.hold(key);
    const entry = this.#entries.get(key) as Entry;
    try {
      entry.opened ??= Promise.resolve()
        .then(open)
        .catch((error: unknown) => {
          entry.opened = undefined;
          throw error;
        });
      return await work((await entry.opened) as T);
    } finally {
      release();
    }
  }

  /** Closes every resource, whatever still holds it. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const entry of this.#entries.values()) this.#close(entry);
    await Promise.all(this.#closing);
  }

  #close(entry: Entry): void {
    const closing: Promise<void> | undefined = entry.opened
      ?.then(
        (resource) => resource.close(),
        () => {},
      )
      // The key stays out of the log: it may have a password in it.
      .catch((error: unknown) => this.#log.error("cannot close a plugin's resource", { cause: describeError(error) }))
      .finally(() => this.#closing.delete(closing as Promise<void>));
    entry.opened = undefined;
    if (closing) this.#closing.add(closing);
  }
}

/**
 * The resources that one compiled object asks for. It holds them only while it serves, so compiling has no effect.
 * Work that outlasts the object, such as a last batch of log entries, holds its resource for as long as it takes.
 */
export class ResourceClaims {
  readonly #pool: ResourcePool;
  /** With the way to release each, while the object serves. */
  #keys: Map<string, (() => void) | undefined> | undefined;
  #isServing = false;

  constructor(pool: ResourcePool) {
    this.#pool = pool;
  }

  claim<T extends Resource>(key: string, open: () => T | Promise<T>): SharedResource<T> {
    const pool = this.#pool;
    this.#keys ??= new Map();
    if (!this.#keys.has(key)) this.#keys.set(key, this.#isServing ? pool.hold(key) : undefined);
    return { use: (work) => pool.use(key, open, work), hold: () => pool.hold(key) };
  }

  serve(): void {
    this.#isServing = true;
    for (const key of this.#keys?.keys() ?? []) this.#keys?.set(key, this.#pool.hold(key));
  }

  retire(): void {
    this.#isServing = false;
    for (const release of this.#keys?.values() ?? []) release?.();
    this.#keys = undefined;
  }
}
