import { join } from 'node:path';
import { isObject, type JsonObject } from '../../src/json.ts';
import { readStateFile, writeStateFile } from '../../src/state-file.ts';
import type { Folder } from './folder.ts';

const FORMAT_VERSION = 1;

/** Lessons are named by id. One that no course has any more is kept, in case it comes back. */
export interface Progress {
  readonly current?: string;
  /** The stack whose gateway has been set up for it. Absent until that is done. */
  readonly preparedOn?: string;
  readonly done: readonly string[];
  /** How many are open. */
  readonly hints: Readonly<Record<string, number>>;
}

const isWhole = ({ done, hints }: JsonObject): boolean =>
  Array.isArray(done) && isObject(hints) && Object.values(hints).every(Number.isInteger);

/** It is read anew each time: a view and commands in other terminals share it. */
export class ProgressFile {
  readonly #file: string;

  constructor({ root }: Folder) {
    this.#file = join(root, 'progress.json');
  }

  read(): Progress {
    return (readStateFile(this.#file, FORMAT_VERSION, isWhole) as Progress | undefined) ?? { done: [], hints: {} };
  }

  update(change: (now: Progress) => Partial<Progress>): void {
    const now = this.read();
    writeStateFile(this.#file, FORMAT_VERSION, { ...now, ...change(now) });
  }
}
