import { constants } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { errorCode } from '../../../src/errors.ts';
import { SerialQueue } from '../serial-queue.ts';
import { isWithin, realPlace } from './places.ts';
import { appendLines, LOG_FILE_MODE, printLines } from './whole-lines.ts';

export interface AppenderSettings {
  /** Where a relative path starts. */
  readonly base: string;
  /** The gateway's own files and folders. A rule names the path, and must not reach these. */
  readonly reserved: readonly string[];
}

const STREAMS = new Map([
  ['/dev/stdout', 1],
  ['/dev/stderr', 2],
]);
const NOWHERE = '/dev/null';
const { O_WRONLY, O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = constants;
/** Without O_NONBLOCK, opening a FIFO waits for a reader. */
const FLAGS = O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;

/** The lines that plugins add to files. A file is opened for each write, so it can be rotated with no signal. */
export class FileAppender {
  readonly #settings: AppenderSettings;
  /** One file at a time: disks that hang must not take all of Node's threads, which requests need too. */
  readonly #fileWrites = new SerialQueue();
  readonly #streamWrites = new SerialQueue();
  /** What waits for its turn, by path. */
  readonly #waiting = new Map<string, { readonly parts: (readonly string[])[]; readonly written: Promise<void> }>();
  #realReserved: Promise<string[]> | undefined;

  constructor(settings: AppenderSettings) {
    this.#settings = settings;
  }

  /** Throws if the path, as it is spelt, may not be written. It does not touch the disk, so `compile` can call it. */
  check(path: string): void {
    if (path.includes('\0') || /(^|[/\\])\.{0,2}$/.test(path)) throw new Error('it must name a file');
    refuseWithin(this.#settings.reserved, resolve(this.#settings.base, path));
  }

  /** Each line has its own line break. They are written in the order of the calls, and folders are made as needed. */
  append(path: string, lines: readonly string[]): Promise<void> {
    const file = resolve(this.#settings.base, path);
    const waiting = this.#waiting.get(file);
    if (waiting?.parts.push(lines)) return waiting.written;
    const stream = STREAMS.get(file);
    const parts = [lines];
    const written = (stream ? this.#streamWrites : this.#fileWrites).run(() => {
      this.#waiting.delete(file);
      return stream ? printLines(stream, parts.flat()) : this.#write(file, parts.flat());
    });
    this.#waiting.set(file, { parts, written });
    return written;
  }

  async #write(path: string, lines: readonly string[]): Promise<void> {
    if (path === NOWHERE) return;
    this.#realReserved ??= Promise.all(this.#settings.reserved.map((place) => realPlace(place).catch(() => place)));
    const real = await realPlace(path);
    refuseWithin([...this.#settings.reserved, ...(await this.#realReserved)], real);
    const file = await open(real, FLAGS, LOG_FILE_MODE).catch(async (error: unknown) => {
      if (errorCode(error) !== 'ENOENT') throw error;
      await mkdir(dirname(real), { recursive: true });
      return open(real, FLAGS, LOG_FILE_MODE);
    });
    try {
      if (!(await file.stat()).isFile()) throw new Error(`${real} is not a regular file`);
      await appendLines(file, lines);
    } finally {
      await file.close();
    }
  }
}

function refuseWithin(reserved: readonly string[], path: string): void {
  const place = reserved.find((each) => isWithin(each, path));
  if (place !== undefined) throw new Error(`${place} is gw's own; choose a file elsewhere`);
}
