import { grouped } from '../../../src/grouping.ts';
import { isObject, tryParseJson, valueAt } from '../../../src/json.ts';
import { describeRef, parseKey } from '../../../src/resources/keys.ts';
import { parseJson } from '../../../src/text/json.ts';
import type { Log } from '../../log.ts';
import { SerialQueue } from '../../serial-queue.ts';
import { BY_EXPIRY, type Change, type ChangeListener, type Revision } from '../store.ts';
import type { FieldCipher } from './field-cipher.ts';
import type { EtcdRecord } from './session.ts';
import type { Snapshot } from './snapshot.ts';

/**
 * Every write of every gw also rewrites this key, and only if it has not changed. That puts them all in one order,
 * which keeps references and unique keys right across nodes. Its value says who wrote. APISIX ignores it.
 */
export const ORDER_KEY = 'gw/last_write';
const BY_OTHERS = '(etcd)';
/** Longer keys do not fit the snapshot, and no valid id makes one. */
const MAX_KEY_LENGTH = 600;

/** What this node has seen of etcd. It turns records into changes for the listener and the snapshot. */
export class Mirror {
  revision = 0;
  listener: ChangeListener = () => {};
  readonly #known = new Map<string, EtcdRecord>();
  #hasRules = false;
  readonly #queue = new SerialQueue();
  readonly #cipher: FieldCipher;
  readonly #snapshot: Snapshot;
  readonly #log: Log;

  constructor(cipher: FieldCipher, snapshot: Snapshot, log: Log) {
    this.#cipher = cipher;
    this.#snapshot = snapshot;
    this.#log = log;
  }

  get(key: string): EtcdRecord | undefined {
    return this.#known.get(key);
  }

  /** Resolves when everything received so far has reached the listener. */
  settled(): Promise<void> {
    return this.#queue.idle();
  }

  /** Runs `work` with the rules at one revision: what arrives meanwhile waits for it. */
  whileStill<T>(work: () => Promise<T>): Promise<T> {
    return this.#queue.run(work);
  }

  /** Takes a watch's records. */
  advance(records: readonly EtcdRecord[]): Promise<void> {
    return this.#queue.run(() => this.#apply(records, records.at(-1)?.modifiedIndex ?? this.revision, 'watch'));
  }

  /** Takes a full listing: what it lacks was deleted meanwhile. */
  replace(records: readonly EtcdRecord[], revision: number, isFromEtcd: boolean): Promise<void> {
    return this.#queue.run(() => {
      const listed = new Set(records.map(({ key }) => key));
      const gone = [...this.#known.values()]
        .filter(({ key }) => !listed.has(key))
        .map((record) => ({ ...record, text: undefined }));
      // The text counts too: a cluster restored from a backup reuses revisions.
      const changed = records.filter(
        ({ key, text, modifiedIndex }) =>
          this.get(key)?.modifiedIndex !== modifiedIndex || this.get(key)?.text !== text,
      );
      return this.#apply([...gone, ...changed], revision, isFromEtcd ? 'listing' : 'snapshot');
    });
  }

  async #apply(
    records: readonly EtcdRecord[],
    revision: number,
    source: 'watch' | 'listing' | 'snapshot',
  ): Promise<void> {
    const latest = [...new Map(records.map((record) => [record.key, record])).values()];
    // A listing shows what has changed since the last contact, but not in which steps.
    const revisions =
      source === 'watch'
        ? this.#revisionsOf(records)
        : [{ by: BY_OTHERS, revision, changes: this.#changesFor(latest) }];
    const changes = [
      ...new Map(revisions.flatMap((each) => each.changes).map((change) => [change.key, change])).values(),
    ];
    const changedKeys = new Set(changes.map(({ key }) => key));
    const saved =
      source !== 'snapshot' &&
      this.#snapshot.save(
        latest.filter(({ key }) => changedKeys.has(key)),
        revision,
      );
    if (changes.length > 0) await this.listener(changes, this.#hasRules ? revisions : []);
    this.#hasRules = true;
    await saved;
    // Only now: a write that is checked against these revisions must have been planned with their rules.
    for (const record of latest) {
      if (record.text === undefined) this.#known.delete(record.key);
      else this.#known.set(record.key, record);
    }
    this.revision = revision;
  }

  #revisionsOf(records: readonly EtcdRecord[]): Revision[] {
    const groups = grouped(records.map((record) => [record.modifiedIndex, record] as const));
    return [...groups].map(([revision, group]) => {
      const note = tryParseJson(group.find(({ key }) => key === ORDER_KEY)?.text ?? '');
      const [by, undoes] = [valueAt(note, ['by']), valueAt(note, ['undoes'])];
      const isExpiry = group.every(({ key, text }) => text === undefined && this.get(key)?.lease !== undefined);
      return {
        revision,
        by: typeof by === 'string' ? by : isExpiry ? BY_EXPIRY : BY_OTHERS,
        undoes: typeof undoes === 'number' ? undoes : undefined,
        changes: this.#changesFor(group),
      };
    });
  }

  #changesFor(records: readonly EtcdRecord[]): Change[] {
    return records.flatMap((record) => this.#changeFor(record) ?? []);
  }

  /** Nothing for a key that is no rule, such as APISIX's folder markers. */
  #changeFor({ key, text, createdIndex, modifiedIndex, lease }: EtcdRecord): Change | undefined {
    const ref = key.endsWith('/') || key.length > MAX_KEY_LENGTH ? undefined : parseKey(key);
    if (!ref) return undefined;
    if (text === undefined) return { key };
    try {
      const value = parseJson(text);
      if (isObject(value))
        return {
          key,
          entry: { key, value: this.#cipher.decrypt(ref, value), createdIndex, modifiedIndex, lease },
        };
    } catch {
      // Reported below, without the text, which may hold secrets.
    }
    this.#log.error(
      `${describeRef(ref)} in etcd is not a JSON object; its last readable version, if any, stays in use`,
    );
    return undefined;
  }
}
