import type { KeyValueAnswer, KeyValueCall } from './key-value-store.ts';

/** Beyond this many characters in all, the oldest entries go before their time. */
const MAX_SIZE = 32 * 1024 * 1024;
const OVERHEAD = 128;

/** The key-value store of one machine, in the primary's memory. */
export class LocalKeyValues {
  readonly #entries = new Map<string, { readonly text: string; expiry: number }>();
  #size = 0;

  answer(call: KeyValueCall): KeyValueAnswer {
    const now = performance.now();
    const stored = this.#entries.get(call.key);
    const entry = stored && stored.expiry > now ? stored : undefined;
    if (call.type === 'get') return entry?.text;
    if (call.type === 'expire') {
      if (entry) entry.expiry = now + call.lifeMs;
      return undefined;
    }
    if (call.only === (entry ? 'new' : 'existing')) return undefined;
    this.#drop(call.key);
    this.#entries.set(call.key, { text: call.text, expiry: now + call.lifeMs });
    this.#size += call.key.length + call.text.length + OVERHEAD;
    for (const key of this.#entries.keys()) {
      if (this.#size <= MAX_SIZE) break;
      this.#drop(key);
    }
    return 'OK';
  }

  sweep(): void {
    const now = performance.now();
    for (const [key, { expiry }] of this.#entries) if (expiry <= now) this.#drop(key);
  }

  #drop(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#size -= key.length + entry.text.length + OVERHEAD;
    this.#entries.delete(key);
  }
}
