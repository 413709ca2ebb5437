import { stat } from 'node:fs/promises';
import { MAX_RULES_FILE_BYTES } from '../../src/declarative/rule-reader.ts';
import { describeError, GwError } from '../../src/errors.ts';
import { describeKey } from '../../src/resources/keys.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import { counted } from '../../src/text/wording.ts';
import type { Log } from '../base/log.ts';
import { Thread } from '../base/threads/thread.ts';
import { each, inSlices, runInSlices } from '../base/time-slices.ts';
import { type Reading, type RulesFile, readHere, readIn } from './rules-file-reading.ts';
import { chooseVersions, type RuleChecker, type Version } from './rules-file-versions.ts';
import type { Change, ChangeListener, Entry, Store } from './store.ts';

const POLL_MS = 250;
const MOST_LOGGED = 100;
/** A file of up to this size is parsed on the event loop. */
const SMALL_FILE_BYTES = 8 * 1024;
const MIB = 1024 * 1024;
const BASE_HEAP_MIB = 256;
/** What parsing YAML may take. */
const HEAP_PER_BYTE = 256;
const THREAD_ENTRY = new URL(`./rules-file-thread.${import.meta.url.endsWith('.ts') ? 'ts' : 'js'}`, import.meta.url);

const refusal = (note: FileNote): GwError => new GwError('BAD_FILE', formatNote(note));

/** The rules in a file that someone else edits. It is polled by path, so a rename or a symlink swap is seen too. */
export class RulesFileStore implements Store {
  readonly description: Store['description'];
  readonly readOnly: string;
  revision = 0;
  problem: string | undefined;
  outdated: ReadonlyMap<string, string> = new Map();
  readonly #file: RulesFile;
  readonly #openChecker: () => RuleChecker;
  readonly #log: Log;
  #entries = new Map<string, Entry>();
  #hadEndMark = false;
  #timer: NodeJS.Timeout | undefined;
  #thread: Thread | undefined;
  #reloading: Promise<void> | undefined;
  #closed = false;

  constructor(file: RulesFile, openChecker: () => RuleChecker, log: Log) {
    const { path } = file;
    this.description = { type: 'file', location: path };
    this.readOnly = `the rules come from ${path}; edit that file instead`;
    this.#file = file;
    this.#openChecker = openChecker;
    this.#log = log;
  }

  async follow(listener: ChangeListener): Promise<void> {
    let loaded = await this.#fingerprint();
    let lastSeen = loaded;
    await listener(await this.#load(readHere(this.#file)), []);
    this.revision++;
    const poll = async (): Promise<void> => {
      const seen = await this.#fingerprint();
      // A file that is still being written is left until it has stood still for one interval.
      if (seen !== loaded && seen === lastSeen && !this.#closed) {
        loaded = seen;
        this.#reloading = this.#reload(listener);
        await this.#reloading;
      }
      lastSeen = seen;
      if (!this.#closed) this.#timer = setTimeout(poll, POLL_MS);
    };
    this.#timer = setTimeout(poll, POLL_MS);
  }

  commit(): Promise<never> {
    return Promise.reject(new GwError('STORE_WRITE_FAILED', `Cannot save the change: ${this.readOnly}.`));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#thread?.end();
    await this.#reloading;
  }

  #fingerprint(): Promise<string> {
    return stat(this.#file.path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
      describeError,
    );
  }

  async #reload(listener: ChangeListener): Promise<void> {
    try {
      const changes = await this.#readAgain();
      await listener(changes, [{ by: '(file)', revision: this.revision + 1, changes }]);
      this.revision++;
      this.#log.notice(`reloaded ${this.#file.path}`, { changes: changes.length });
    } catch (error) {
      if (this.#closed) return;
      this.problem = describeError(error);
      this.#log.error(`the old rules keep serving: ${this.problem}`);
    }
  }

  async #readAgain(): Promise<Change[]> {
    const size = await stat(this.#file.path).then(
      ({ size }) => size,
      () => 0,
    );
    if (size <= SMALL_FILE_BYTES || size > MAX_RULES_FILE_BYTES) return this.#load(readHere(this.#file));
    this.#thread = new Thread(THREAD_ENTRY, BASE_HEAP_MIB + Math.ceil((size * HEAP_PER_BYTE) / MIB));
    try {
      return await this.#load(await readIn(this.#thread, this.#file));
    } finally {
      this.#thread.end();
    }
  }

  /** Takes the file or, by throwing, none of it. */
  async #load(reading: Reading): Promise<Change[]> {
    if (reading.errors[0]) throw refusal(reading.errors[0]);
    if (this.#hadEndMark && !reading.hasEndMark) {
      throw new GwError('BAD_FILE', `${this.#file.path} no longer ends with #END, so it may be cut short.`, {
        fix: 'Put the line back.',
      });
    }
    const checker = this.#openChecker();
    const { versions, faults, warnings } = await chooseVersions(reading, checker, this.#entries, this.#file).finally(
      () => checker.close(),
    );
    if (this.#file.isStrict && faults[0]) throw refusal(faults[0].note);
    const changes = await this.#replaceEntries(versions);
    this.#hadEndMark = reading.hasEndMark;
    this.outdated = new Map(
      faults.flatMap(({ key, note, hasStandIn }) => (hasStandIn ? [[key, formatNote(note)] as const] : [])),
    );
    const [count, { path }] = [this.outdated.size, this.#file];
    this.problem =
      count > 0
        ? `${path} has mistakes in ${counted(count, 'object')}, for which the last good version serves`
        : undefined;
    this.#logSome('notice', [...reading.warnings, ...warnings].map(formatNote));
    // The rules log those that have nothing to stand in for them.
    this.#logSome(
      'error',
      [...this.outdated].map(([key, cause]) => `${describeKey(key)} keeps its last good version: ${cause}`),
    );
    return changes;
  }

  async #replaceEntries(versions: readonly Version[]): Promise<Change[]> {
    const modifiedIndex = this.revision + 1;
    const entries = new Map<string, Entry>();
    for await (const [index, { key, value, fault }] of inSlices(versions)) {
      const previous = this.#entries.get(key);
      // Between routes that are otherwise equal, the one higher in the file wins.
      const createdIndex = index + 1;
      const isUnchanged =
        previous?.value === value && previous.fault === fault && previous.createdIndex === createdIndex;
      entries.set(key, isUnchanged ? previous : { key, value, createdIndex, modifiedIndex, ...(fault && { fault }) });
    }
    const changes: Change[] = [];
    await runInSlices(
      each(this.#entries, ([key, old]) => entries.get(key) !== old && changes.push({ key, entry: entries.get(key) })),
    );
    await runInSlices(each(entries, ([key, entry]) => this.#entries.has(key) || changes.push({ key, entry })));
    this.#entries = entries;
    return changes;
  }

  #logSome(level: 'notice' | 'error', lines: readonly string[]): void {
    for (const line of lines.slice(0, MOST_LOGGED)) this.#log[level](line);
    if (lines.length > MOST_LOGGED)
      this.#log[level](`and ${lines.length - MOST_LOGGED} more; \`gw validate --rules ${this.#file.path}\` lists all`);
  }
}
