import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { hasEndMark, type RuleInFile, RuleReader } from '../../src/declarative/rule-reader.ts';
import { servingExpander } from '../../src/declarative/variables.ts';
import { describeError, GwError } from '../../src/errors.ts';
import type { JsonObject } from '../../src/json.ts';
import { describeRef, keyOf, type ResourceRef } from '../../src/resources/keys.ts';
import { formatProblem, InvalidValue } from '../../src/schema/problems.ts';
import { type FileNote, formatNote } from '../../src/text/file.ts';
import type { Log } from '../log.ts';
import type { Change, ChangeListener, Entry, Store } from './store.ts';

/** Throws InvalidValue for an object that cannot be used. */
export type RuleCheck = (ref: ResourceRef, value: JsonObject) => unknown;

const POLL_MS = 250;

const refusal = (note: FileNote): GwError => new GwError('BAD_FILE', formatNote(note));

/** The rules in a file that someone else edits. It is polled by path, so a rename or a symlink swap is seen too. */
export class RulesFileStore implements Store {
  readonly description: Store['description'];
  readonly readOnly: string;
  revision = 0;
  problem: string | undefined;
  readonly #path: string;
  readonly #check: RuleCheck;
  readonly #log: Log;
  #entries = new Map<string, Entry>();
  #hadEndMark = false;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(path: string, check: RuleCheck, log: Log) {
    this.description = { type: 'file', location: path };
    this.readOnly = `the rules come from ${path}; edit that file instead`;
    this.#path = path;
    this.#check = check;
    this.#log = log;
  }

  async follow(listener: ChangeListener): Promise<void> {
    let loaded = await this.#fingerprint();
    let lastSeen = loaded;
    await listener(this.#load(), []);
    const poll = async (): Promise<void> => {
      const seen = await this.#fingerprint();
      // A file that is still being written is left until it has stood still for one interval.
      if (seen !== loaded && seen === lastSeen && !this.#closed) {
        loaded = seen;
        await this.#reload(listener);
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
  }

  #fingerprint(): Promise<string> {
    return stat(this.#path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
      describeError,
    );
  }

  async #reload(listener: ChangeListener): Promise<void> {
    try {
      const changes = this.#load();
      await listener(changes, [{ by: '(file)', revision: this.revision, changes }]);
      this.problem = undefined;
      this.#log.notice(`reloaded ${this.#path}`, { changes: changes.length });
    } catch (error) {
      this.problem = describeError(error);
      this.#log.error(`the old rules keep serving: ${this.problem}`);
    }
  }

  /** Takes the whole file or, by throwing, none of it. */
  #load(): Change[] {
    const reader = new RuleReader(servingExpander(process.env), 'position');
    const text = reader.read(this.#path);
    const { rules, errors, warnings } = reader;
    if (errors[0]) throw refusal(errors[0]);
    if (this.#hadEndMark && !hasEndMark(text)) {
      throw new GwError('BAD_FILE', `${this.#path} no longer ends with #END, so it may be cut short.`, {
        fix: 'Put the line back.',
      });
    }
    const modifiedIndex = this.revision + 1;
    const entries = new Map(
      rules.map((rule, index): [string, Entry] => {
        const key = keyOf(rule);
        const previous = this.#entries.get(key);
        const isSame = isDeepStrictEqual(previous?.value, rule.value);
        if (!isSame) this.#checkRule(rule);
        // Between routes that are otherwise equal, the one higher in the file wins.
        const createdIndex = index + 1;
        return [
          key,
          isSame && previous?.createdIndex === createdIndex
            ? previous
            : { key, value: rule.value, createdIndex, modifiedIndex },
        ];
      }),
    );
    const keys = new Set([...this.#entries.keys(), ...entries.keys()]);
    const changes = [...keys]
      .filter((key) => entries.get(key) !== this.#entries.get(key))
      .map((key) => ({ key, entry: entries.get(key) }));
    for (const warning of warnings) this.#log.notice(formatNote(warning));
    const [placeholder, name] = /^(?!\s*#).*?(?<!\\)(\$\{([A-Z_][A-Z\d_]*)\})/m.exec(text)?.slice(1) ?? [];
    if (name)
      this.#log.notice(`${this.#path} has ${placeholder}, which only gw apply fills in; here, write \${{${name}}}`);
    [this.#entries, this.#hadEndMark, this.revision] = [entries, hasEndMark(text), modifiedIndex];
    return changes;
  }

  #checkRule(rule: RuleInFile): void {
    try {
      this.#check(rule, rule.value);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      // A file that was written for APISIX is not wrong. What needs more than gw has answers 503, and the rest serves.
      const mistake = error.problems.find(({ lacking }) => !lacking);
      if (mistake) throw refusal(rule.noteAt(mistake.path, `invalid ${describeRef(rule)}: ${formatProblem(mistake)}.`));
    }
  }
}
