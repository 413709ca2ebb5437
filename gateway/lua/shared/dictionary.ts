// `ngx.shared`: dictionaries of bounded size, which all of a gateway's processes see.

export interface Entry {
  readonly key: string;
  readonly value: string | number | boolean;
  readonly flags: number;
  /** 0 for never. */
  readonly expiry: number;
}

/** Where one dictionary's entries are kept. */
export interface DictionaryStorage {
  usedBytes: number;
  get(key: string): Entry | undefined;
  set(entry: Entry): void;
  delete(key: string): void;
  /** In the order in which they are to make room. */
  entries(): Iterable<Entry>;
  atomically<T>(work: () => T): T;
}

const DEFAULT_CAPACITY = 10 * 1024 * 1024;
const MAX_DICTIONARIES = 256;
const ENTRY_BYTES = 128;
const SWEEP_PAUSE_MS = 1000;

const sizeOf = ({ key, value }: Entry): number =>
  ENTRY_BYTES + key.length + (typeof value === 'string' ? value.length : 0);
/** In milliseconds. All of a machine's processes share it, and setting the date does not move it. */
export const dictionaryClock = (): number => Number(process.hrtime.bigint() / 1_000_000n);

const hasExpired = ({ expiry }: Entry): boolean => expiry !== 0 && expiry <= dictionaryClock();

export class Dictionary {
  readonly capacity: number;
  readonly #storage: DictionaryStorage;
  #sweptAt = 0;

  constructor(storage: DictionaryStorage, capacity: number) {
    this.#storage = storage;
    this.capacity = capacity;
  }

  get freeBytes(): number {
    return this.capacity - this.#storage.usedBytes;
  }

  /** The other methods belong inside it. */
  atomically<T>(work: () => T): T {
    return this.#storage.atomically(work);
  }

  get(key: string): Entry | undefined {
    const entry = this.#storage.get(key);
    return entry && !hasExpired(entry) ? entry : undefined;
  }

  set(entry: Entry, mayEvict: boolean): 'stored' | 'evicted' | 'full' {
    const storage = this.#storage;
    const lacking = (): number => {
      const old = storage.get(entry.key);
      return sizeOf(entry) - (old ? sizeOf(old) : 0) - this.freeBytes;
    };
    if (sizeOf(entry) > this.capacity) return 'full';
    if (lacking() > 0 && dictionaryClock() - this.#sweptAt > SWEEP_PAUSE_MS) this.sweep(false);
    const evicts = lacking() > 0;
    if (evicts && !mayEvict) return 'full';
    this.delete(entry.key);
    while (lacking() > 0) {
      const [first] = storage.entries();
      this.delete((first as Entry).key);
    }
    storage.set(entry);
    storage.usedBytes += sizeOf(entry);
    return evicts ? 'evicted' : 'stored';
  }

  delete(key: string): undefined {
    const entry = this.#storage.get(key);
    if (!entry) return;
    this.#storage.delete(key);
    this.#storage.usedBytes -= sizeOf(entry);
  }

  keys(most: number): string[] {
    const keys: string[] = [];
    for (const entry of this.#storage.entries()) if (!hasExpired(entry) && keys.push(entry.key) >= most) break;
    return keys;
  }

  /** Deletes what has expired, or all. Returns how many that were. */
  sweep(all: boolean): number {
    this.#sweptAt = dictionaryClock();
    const gone = [...this.#storage.entries()].filter((entry) => all || hasExpired(entry));
    for (const { key } of gone) this.delete(key);
    return gone.length;
  }
}

/** A dictionary exists from its first use. */
export class Dictionaries {
  readonly #capacities: ReadonlyMap<string, number>;
  readonly #openStorage: (name: string) => DictionaryStorage;
  readonly #open = new Map<string, { readonly dictionary: Dictionary; readonly storage: DictionaryStorage }>();

  constructor(capacities: ReadonlyMap<string, number>, openStorage: (name: string) => DictionaryStorage) {
    this.#capacities = capacities;
    this.#openStorage = openStorage;
  }

  get(name: string): Dictionary {
    const known = this.#open.get(name);
    if (known) return known.dictionary;
    if (this.#open.size >= MAX_DICTIONARIES)
      throw new Error(`there may be ${MAX_DICTIONARIES} shared dictionaries at most`);
    const storage = this.#openStorage(name);
    const dictionary = new Dictionary(storage, this.#capacities.get(name) ?? DEFAULT_CAPACITY);
    this.#open.set(name, { dictionary, storage });
    return dictionary;
  }

  /** Dictionaries that have what these have, and keep their writes to themselves. */
  overlay(): Dictionaries {
    return new Dictionaries(this.#capacities, (name) =>
      overlayStorage(this.#open.get(name)?.storage ?? this.#openStorage(name)),
    );
  }
}

/** For a gateway of one process. */
export function memoryStorage(): DictionaryStorage {
  const entries = new Map<string, Entry>();
  return {
    usedBytes: 0,
    get: (key) => entries.get(key),
    set: (entry) => void entries.set(entry.key, entry),
    delete: (key) => void entries.delete(key),
    entries: () => entries.values(),
    atomically: (work) => work(),
  };
}

/** Reads through to `base`, and keeps what is written to itself. */
function overlayStorage(base: DictionaryStorage): DictionaryStorage {
  /** Nothing for a key that was deleted. */
  const written = new Map<string, Entry | undefined>();
  return {
    usedBytes: base.usedBytes,
    get: (key) => (written.has(key) ? written.get(key) : base.get(key)),
    set: (entry) => void written.set(entry.key, entry),
    delete: (key) => void written.set(key, undefined),
    *entries() {
      for (const entry of base.entries()) if (!written.has(entry.key)) yield entry;
      for (const entry of written.values()) if (entry) yield entry;
    },
    atomically: (work) => work(),
  };
}
