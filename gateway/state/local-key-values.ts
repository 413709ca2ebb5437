import type { NoteAnswer, NoteCall } from './key-value-store.ts';

/** Beyond this many characters in all, the oldest notes go before their time. */
const MAX_SIZE = 32 * 1024 * 1024;
const OVERHEAD = 128;

/** The notes of one machine, in the primary's memory. */
export class LocalNotes {
  readonly #notes = new Map<string, { readonly text: string; expiry: number }>();
  #size = 0;

  answer(call: NoteCall): NoteAnswer {
    const now = performance.now();
    const stored = this.#notes.get(call.key);
    const note = stored && stored.expiry > now ? stored : undefined;
    if (call.type === 'get') return note?.text;
    if (call.type === 'expire') {
      if (note) note.expiry = now + call.lifeMs;
      return undefined;
    }
    if (call.only === (note ? 'new' : 'existing')) return undefined;
    this.#drop(call.key);
    this.#notes.set(call.key, { text: call.text, expiry: now + call.lifeMs });
    this.#size += call.key.length + call.text.length + OVERHEAD;
    for (const key of this.#notes.keys()) {
      if (this.#size <= MAX_SIZE) break;
      this.#drop(key);
    }
    return 'OK';
  }

  sweep(): void {
    const now = performance.now();
    for (const [key, { expiry }] of this.#notes) if (expiry <= now) this.#drop(key);
  }

  #drop(key: string): void {
    const note = this.#notes.get(key);
    if (note) this.#size -= key.length + note.text.length + OVERHEAD;
    this.#notes.delete(key);
  }
}
