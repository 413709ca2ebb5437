import { tryParseJson, valueAt } from '../../../src/json.ts';
import { describeRef } from '../../../src/resources/keys.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { each, mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import {
  BY_EXPIRY,
  type Change,
  type ChangeListener,
  type Entry,
  type Position,
  type Progress,
  type Revision,
} from '../store.ts';
import { isAsWrittenKey } from './as-written.ts';
import { entryOf } from './entry.ts';
import type { FieldCipher } from './field-cipher.ts';
import { digestOf, eventsBetween, isFollowed, ORDER_KEY, ruleAt } from './missed-revisions.ts';
import type { EtcdEvent, EtcdRecord, EtcdSession } from './session.ts';
import type { Snapshot } from './snapshot.ts';

const BY_OTHERS = '(etcd)';

type Records = ReadonlyMap<string, EtcdRecord>;

/** What takes the replica to a revision. */
interface Step {
  readonly revision: number;
  /** The last of each key. */
  readonly records: Records;
  readonly changes: readonly Change[];
  readonly digest: bigint;
}

/** What this node has seen of etcd. It turns records into changes for the listener and the snapshot. */
export class Replica {
  revision = 0;
  listener: ChangeListener = () => {};
  /** How far the listener has been told of revisions, in this run or an earlier one. */
  told: Position | undefined;
  readonly #known = new Map<string, EtcdRecord>();
  #digest = 0n;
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
  advance(arriving: Work<readonly EtcdRecord[]>): Promise<void> {
    return this.#queue.run(async () => {
      const records = await runInSlices(arriving);
      if (records.length === 0) return;
      const revisions = await runInSlices(this.#revisionsOf(records, false));
      const step = await runInSlices(this.#stepTo(records.at(-1)?.modifiedIndex ?? 0, records, revisions));
      await this.#take(step, revisions, { position: positionOf(step), hasGap: false });
    });
  }

  /** Takes a full listing, from etcd or else from the snapshot: what it lacks was deleted meanwhile. */
  replace(listing: readonly EtcdRecord[], revision: number, session?: EtcdSession): Promise<void> {
    return this.#queue.run(async () => {
      const records = await runInSlices(this.#differences(listing));
      const net = { by: BY_OTHERS, revision, changes: await runInSlices(this.#changesIn(records)) };
      const step = await runInSlices(this.#stepTo(revision, records, [net]));
      if (!session) return this.#take(step, []);
      const missed = await this.#missed(session, listing, positionOf(step));
      // Without them, a listing shows what has changed since the last contact, but not in which steps.
      const revisions = missed ?? (this.#hasRules ? [net] : []);
      await this.#take(step, revisions, { position: positionOf(step), hasGap: !missed });
    });
  }

  /** The revisions that the listener has not been told of. Nothing if they cannot be had. */
  async #missed(
    session: EtcdSession,
    listing: readonly EtcdRecord[],
    now: Required<Position>,
  ): Promise<Revision[] | undefined> {
    if (!this.told || this.told.digest === now.digest) return [];
    const { revision, digest } = this.told;
    const lastKnown = listing.reduce((last, { modifiedIndex }) => Math.max(last, modifiedIndex), 0);
    // An earlier release kept no digest.
    if (digest === undefined)
      return listing.some(({ key, modifiedIndex }) => modifiedIndex > revision && isFollowed(key)) ? undefined : [];
    const events = await eventsBetween(session, { revision, digest }, now, lastKnown);
    return events && runInSlices(this.#revisionsOf(events, true));
  }

  *#differences(listing: readonly EtcdRecord[]): Work<EtcdRecord[]> {
    const listed = new Set<string>();
    yield* each(listing, ({ key }) => listed.add(key));
    const gone = yield* mapped(this.#known.values(), (record): EtcdRecord | undefined =>
      listed.has(record.key) ? undefined : { ...record, text: undefined },
    );
    // The text counts too: a cluster restored from a backup reuses revisions.
    const changed = yield* mapped(listing, (record) => {
      const known = this.get(record.key);
      return known?.modifiedIndex !== record.modifiedIndex || known.text !== record.text ? record : undefined;
    });
    return gone.concat(changed);
  }

  *#stepTo(revision: number, all: readonly EtcdRecord[], revisions: readonly Revision[]): Work<Step> {
    const records = new Map<string, EtcdRecord>();
    yield* each(all, (record) => records.set(record.key, record));
    const changes = new Map<string, Change>();
    for (const { changes: some } of revisions) yield* each(some, (change) => changes.set(change.key, change));
    let digest = this.#digest;
    yield* each(records.values(), (record) => {
      digest ^= digestOf(this.get(record.key)) ^ digestOf(record);
    });
    return { revision, records, changes: [...changes.values()], digest };
  }

  /** Without `progress`, the step is from the snapshot. */
  async #take(step: Step, revisions: readonly Revision[], progress?: Progress): Promise<void> {
    const { revision, records, changes, digest } = step;
    const saved = progress && this.#snapshot.save(await runInSlices(recordsToSave(step)), revision);
    if (changes.length > 0 || (progress && progress.position.digest !== this.told?.digest))
      await this.listener(changes, revisions, progress);
    this.#hasRules = true;
    this.told = progress?.position ?? this.told;
    await saved;
    // Only now: a write that is checked against these revisions must have been planned with their rules.
    await runInSlices(
      each(records, ([key, record]) =>
        record.text === undefined ? this.#known.delete(key) : this.#known.set(key, record),
      ),
    );
    [this.revision, this.#digest] = [revision, digest];
  }

  /** Past ones come with their time and the earlier versions of their objects, which the rules no longer have. */
  *#revisionsOf(events: readonly EtcdEvent[], arePast: boolean): Work<Revision[]> {
    const groups = new Map<number, EtcdEvent[]>();
    yield* each(
      events,
      (event) => groups.get(event.modifiedIndex)?.push(event) ?? groups.set(event.modifiedIndex, [event]),
    );
    const revisions: Revision[] = [];
    for (const [revision, group] of groups) {
      const note = tryParseJson(group.findLast(({ key }) => key === ORDER_KEY)?.text ?? '');
      const [by, undoes, time] = ['by', 'undoes', 'time'].map((field) => valueAt(note, [field]));
      const isExpiry = group.every(
        ({ key, text, previous = this.get(key) }) => text === undefined && previous?.lease !== undefined,
      );
      const previous = arePast ? new Map<string, Entry | undefined>() : undefined;
      if (previous) {
        const asWritten = yield* asWrittenAmong(yield* mapped(group, (event) => event.previous));
        yield* each(group, (event) => previous.set(event.key, entryOf(event.previous, asWritten, this.#cipher)));
      }
      revisions.push({
        revision,
        by: typeof by === 'string' ? by : isExpiry ? BY_EXPIRY : BY_OTHERS,
        undoes: typeof undoes === 'number' ? undoes : undefined,
        time: arePast && typeof time === 'string' ? time : undefined,
        changes: yield* this.#changesIn(group),
        previous,
      });
    }
    return revisions;
  }

  *#changesIn(records: readonly EtcdRecord[]): Work<Change[]> {
    const asWritten = yield* asWrittenAmong(records);
    return yield* mapped(records, (record) => this.#changeFor(record, asWritten));
  }

  #changeFor(record: EtcdRecord, asWritten: Records): Change | undefined {
    const { key, text } = record;
    const ref = ruleAt(key);
    if (!ref) return undefined;
    if (text === undefined) return { key };
    const entry = entryOf(record, asWritten, this.#cipher);
    if (entry) return { key, entry };
    // Without the text, which may hold secrets.
    this.#log.error(
      `${describeRef(ref)} in etcd is not a JSON object; its last readable version, if any, stays in use`,
    );
    return undefined;
  }
}

/** A rule and its key under `gw/as_written` are written in one revision, so they arrive together. */
function* asWrittenAmong(records: Iterable<EtcdRecord>): Work<Records> {
  const found = new Map<string, EtcdRecord>();
  yield* each(records, (record) => isAsWrittenKey(record.key) && found.set(record.key, record));
  return found;
}

function* recordsToSave({ changes, records }: Step): Work<EtcdRecord[]> {
  const rules = yield* mapped(changes, ({ key }) => records.get(key));
  return rules.concat([...(yield* asWrittenAmong(records.values())).values()]);
}

const positionOf = ({ revision, digest }: Step): Required<Position> => ({ revision, digest: String(digest) });
