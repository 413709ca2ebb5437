import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { MAX_RULES_FILE_BYTES } from '../../src/declarative/rule-reader.ts';
import { describeError, GwError } from '../../src/errors.ts';
import { describeRef, keyOf, type Rule } from '../../src/resources/keys.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import type { Log } from '../base/log.ts';
import { Thread } from '../base/threads/thread.ts';
import { each, inSlices, runInSlices } from '../base/time-slices.ts';
import { type Reading, readHere, readIn } from './rules-file-reading.ts';
import type { Change, ChangeListener, Entry, Store } from './store.ts';

const POLL_MS = 250;
/** A file of up to this size is parsed on the event loop. */
const SMALL_FILE_BYTES = 8 * 1024;
const MIB = 1024 * 1024;
const BASE_HEAP_MIB = 256;
/** What parsing YAML may take. */
const HEAP_PER_BYTE = 256;
const THREAD_ENTRY = new URL(`./rules-file-thread.${import.meta.url.endsWith('.ts') ? 'ts' : 'js'}`, import.meta.url);

const refusal = (note: FileNote): GwError => new GwError('BAD_FILE', formatNote(note));

/** Checks the rules of one reading of the file, with no effect on what serves. */
export interface RuleChecker {
  mistakeIn(rule: Rule): Problem | undefined;
  close(): void | Promise<void>;
}

/** The rules in a file that someone else edits. It is polled by path, so a rename or a symlink swap is seen too. */
export class RulesFileStore implements Store {
  readonly description: Store['description'];
  readonly readOnly: string;
  revision = 0;
  problem: string | undefined;
  readonly #path: string;
  readonly #openChecker: () => RuleChecker;
  readonly #log: Log;
  #entries = new Map<string, Entry>();
  #hadEndMark = false;
  #timer: NodeJS.Timeout | undefined;
  #thread: Thread | undefined;
  #reloading: Promise<void> | undefined;
  #closed = false;

  constructor(path: string, openChecker: () => RuleChecker, log: Log) {
    this.description = { type: 'file', location: path };
    this.readOnly = `the rules come from ${path}; edit that file instead`;
    this.#path = path;
    this.#openChecker = openChecker;
    this.#log = log;
  }

  async follow(listener: ChangeListener): Promise<void> {
    let loaded = await this.#fingerprint();
    let lastSeen = loaded;
    await listener(await this.#load(readHere(this.#path)), []);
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
    return stat(this.#path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
      describeError,
    );
  }

  async #reload(listener: ChangeListener): Promise<void> {
    try {
      const changes = await this.#readAgain();
      await listener(changes, [{ by: '(file)', revision: this.revision + 1, changes }]);
      this.revision++;
      this.problem = undefined;
      this.#log.notice(`reloaded ${this.#path}`, { changes: changes.length });
    } catch (error) {
      if (this.#closed) return;
      this.problem = describeError(error);
      this.#log.error(`the old rules keep serving: ${this.problem}`);
    }
  }

  async #readAgain(): Promise<Change[]> {
    const size = await stat(this.#path).then(
      ({ size }) => size,
      () => 0,
    );
    if (size <= SMALL_FILE_BYTES || size > MAX_RULES_FILE_BYTES) return this.#load(readHere(this.#path));
    this.#thread = new Thread(THREAD_ENTRY, BASE_HEAP_MIB + Math.ceil((size * HEAP_PER_BYTE) / MIB));
    try {
      return await this.#load(await readIn(this.#thread, this.#path));
    } finally {
      this.#thread.end();
    }
  }

  /** Takes the whole file or, by throwing, none of it. */
  #load(reading: Reading): Promise<Change[]> {
    const checker = this.#openChecker();
    return this.#changesIn(reading, checker).finally(() => checker.close());
  }

  async #changesIn(
    { rules, error, warnings, hasEndMark, placeholder, noteAt }: Reading,
    checker: RuleChecker,
  ): Promise<Change[]> {
    if (error) throw refusal(error);
    if (this.#hadEndMark && !hasEndMark) {
      throw new GwError('BAD_FILE', `${this.#path} no longer ends with #END, so it may be cut short.`, {
        fix: 'Put the line back.',
      });
    }
    const modifiedIndex = this.revision + 1;
    const entries = new Map<string, Entry>();
    for await (const [index, rule] of inSlices(rules)) {
      const key = keyOf(rule);
      const previous = this.#entries.get(key);
      const isSame = isDeepStrictEqual(previous?.value, rule.value);
      const mistake = isSame ? undefined : checker.mistakeIn(rule);
      if (mistake)
        throw refusal(await noteAt(index, mistake.path, `invalid ${describeRef(rule)}: ${formatProblem(mistake)}.`));
      // Between routes that are otherwise equal, the one higher in the file wins.
      const createdIndex = index + 1;
      const isUnchanged = isSame && previous?.createdIndex === createdIndex;
      entries.set(key, isUnchanged ? previous : { key, value: rule.value, createdIndex, modifiedIndex });
    }
    const changes: Change[] = [];
    await runInSlices(
      each(this.#entries, ([key, old]) => entries.get(key) !== old && changes.push({ key, entry: entries.get(key) })),
    );
    await runInSlices(each(entries, ([key, entry]) => this.#entries.has(key) || changes.push({ key, entry })));
    for (const warning of warnings) this.#log.notice(formatNote(warning));
    if (placeholder)
      this.#log.notice(
        `${this.#path} has \${${placeholder}}, which only gw apply fills in; here, write \${{${placeholder}}}`,
      );
    [this.#entries, this.#hadEndMark] = [entries, hasEndMark];
    return changes;
  }
}
