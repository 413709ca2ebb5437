import type { LiveRule } from '../../../src/insight/apply.ts';
import type { NodeHealth, Pulse, WatchEvent } from '../../../src/insight/watch.ts';
import { keyOf, type ResourceRef } from '../../../src/resources/keys.ts';
import { each, runInSlices, type Work } from '../../base/time-slices.ts';
import type { LineSink, LineSource } from '../../http/line-stream.ts';

export const MAX_WATCHERS = 64;
const RULES_PER_LINE = 500;
/** A line ends with the rule that takes it past this. */
const LINE_LENGTH = 1024 * 1024;

export interface Watched {
  allRules(): readonly ResourceRef[];
  rule(ref: ResourceRef): LiveRule | undefined;
  health(): NodeHealth[];
}

interface Reader {
  readonly sink: LineSink;
  readonly show: (rule: LiveRule) => LiveRule;
  /** Lists of what has changed, on their way into `stale`. */
  readonly news: (readonly ResourceRef[])[];
  /** What it has yet to be told of. For one that is behind, only this grows, and only to the number of objects. */
  readonly stale: Map<string, ResourceRef>;
  /** It is told of the rules once, even if there are none. */
  phase: 'opening' | 'untold' | 'told';
  knownHealth?: string;
}

const toLine = (event: WatchEvent): string => JSON.stringify(event);

const isOwedALine = ({ sink, stale, phase }: Reader): boolean =>
  phase !== 'opening' && !sink.isBehind && (phase === 'untold' || stale.size > 0);

/** The readers of `/gw/watch`. */
export class Watchers {
  readonly #readers = new Set<Reader>();
  readonly #watched: Watched;
  #isTelling = false;

  constructor(watched: Watched) {
    this.#watched = watched;
  }

  get count(): number {
    return this.#readers.size;
  }

  /** `ready` resolves when every process counts for the new reader. `show` gives a rule as that may see it. */
  open(ready: () => Promise<unknown>, show: Reader['show']): LineSource {
    return async (sink) => {
      const reader: Reader = { sink, show, news: [this.#watched.allRules()], stale: new Map(), phase: 'opening' };
      this.#readers.add(reader);
      sink.onClose = () => this.#readers.delete(reader);
      await ready();
      sink.onCaughtUp = () => this.#schedule();
      this.#tellOfHealth([reader]);
      reader.phase = 'untold';
      this.#schedule();
    };
  }

  noteChanges(changed: readonly ResourceRef[]): void {
    if (changed.length === 0) return;
    for (const { news } of this.#readers) news.push(changed);
    this.#schedule();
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

  /** All readers are one piece of work, so that many of them take no more of a turn than one. */
  #schedule(): void {
    if (this.#isTelling || this.#readers.size === 0) return;
    this.#isTelling = true;
    setImmediate(() => void runInSlices(this.#tellAll()));
  }

  *#tellAll(): Work {
    try {
      while ([...this.#readers].some((reader) => reader.news.length > 0 || isOwedALine(reader))) {
        for (const reader of this.#readers) {
          for (const changed of reader.news.splice(0)) yield* each(changed, (ref) => reader.stale.set(keyOf(ref), ref));
          if (isOwedALine(reader)) yield* this.#tellOfRules(reader);
        }
      }
    } finally {
      this.#isTelling = false;
    }
  }

  *#tellOfRules(reader: Reader): Work {
    const { stale, sink, show, news } = reader;
    const put: string[] = [];
    const deleted: ResourceRef[] = [];
    let length = 0;
    for (const [key, { kind, id }] of stale) {
      const rule = this.#watched.rule({ kind, id });
      const text = rule && JSON.stringify(show(rule));
      if (text) put.push(text);
      else deleted.push({ kind, id });
      stale.delete(key);
      length += text?.length ?? 0;
      if (put.length + deleted.length === RULES_PER_LINE || length > LINE_LENGTH) break;
      yield;
    }
    const line = toLine({ type: 'rules', put: [], deleted, complete: stale.size + news.length === 0 });
    sink.write(line.replace('[]', () => `[${put.join()}]`));
    reader.phase = 'told';
    yield;
  }
}
