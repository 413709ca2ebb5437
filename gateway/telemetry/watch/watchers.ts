import type { LiveRule } from '../../../src/insight/apply.ts';
import type { NodeHealth, Pulse, WatchEvent } from '../../../src/insight/watch.ts';
import { keyOf, type ResourceRef } from '../../../src/resources/keys.ts';
import type { LineSink, LineSource } from '../../admin/line-stream.ts';

export const MAX_WATCHERS = 64;
const RULES_PER_LINE = 500;

export interface Watched {
  allRules(): Iterable<ResourceRef>;
  rule(ref: ResourceRef): LiveRule | undefined;
  health(): NodeHealth[];
}

interface Reader {
  readonly sink: LineSink;
  /** What it has yet to be told of. For one that is behind, only this grows, and only to the number of objects. */
  readonly stale: Map<string, ResourceRef>;
  isScheduled: boolean;
  knownHealth?: string;
}

const toLine = (event: WatchEvent): string => JSON.stringify(event);

/** The readers of `/gw/watch`. */
export class Watchers {
  readonly #readers = new Set<Reader>();
  readonly #watched: Watched;

  constructor(watched: Watched) {
    this.#watched = watched;
  }

  get count(): number {
    return this.#readers.size;
  }

  /** `ready` resolves when every process counts for the new reader. */
  open(ready: () => Promise<unknown>): LineSource {
    return async (sink) => {
      const stale = new Map([...this.#watched.allRules()].map((ref) => [keyOf(ref), ref]));
      const reader: Reader = { sink, stale, isScheduled: true };
      this.#readers.add(reader);
      sink.onClose = () => this.#readers.delete(reader);
      await ready();
      sink.onCaughtUp = () => this.#schedule(reader);
      this.#tellOfHealth([reader]);
      this.#tellOfRules(reader);
    };
  }

  noteChanges(changed: readonly ResourceRef[]): void {
    for (const reader of this.#readers) {
      for (const ref of changed) reader.stale.set(keyOf(ref), ref);
      this.#schedule(reader);
    }
  }

  pulse(pulse: Pulse): void {
    const ready = [...this.#readers].filter(({ sink }) => !sink.isBehind);
    const line = toLine(pulse);
    for (const { sink } of ready) sink.write(line);
    this.#tellOfHealth(ready);
  }

  close(): void {
    for (const { sink } of this.#readers) sink.end();
  }

  #tellOfHealth(readers: readonly Reader[]): void {
    const line = toLine({ type: 'health', nodes: this.#watched.health() });
    for (const reader of readers) {
      if (reader.knownHealth !== line) reader.sink.write(line);
      reader.knownHealth = line;
    }
  }

  /** One line a turn, so that requests are served between them. */
  #schedule(reader: Reader): void {
    if (reader.isScheduled || reader.stale.size === 0 || reader.sink.isBehind) return;
    reader.isScheduled = true;
    setImmediate(() => this.#tellOfRules(reader));
  }

  #tellOfRules(reader: Reader): void {
    const { stale, sink } = reader;
    reader.isScheduled = false;
    if (!this.#readers.has(reader)) return;
    const put: LiveRule[] = [];
    const deleted: ResourceRef[] = [];
    for (const [key, { kind, id }] of stale) {
      const rule = this.#watched.rule({ kind, id });
      if (rule) put.push(rule);
      else deleted.push({ kind, id });
      stale.delete(key);
      if (put.length + deleted.length === RULES_PER_LINE) break;
    }
    sink.write(toLine({ type: 'rules', put, deleted, complete: stale.size === 0 }));
    this.#schedule(reader);
  }
}
