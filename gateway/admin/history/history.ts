import { withSecretsMasked } from '../../../src/client/masking.ts';
import type { HistoryEntry, HistoryQuery, ObjectChange } from '../../../src/insight/history.ts';
import type { JsonObject } from '../../../src/json.ts';
import { changedPaths, type FieldChange, fieldChanges } from '../../../src/resources/diff.ts';
import { parseKey, type ResourceRef } from '../../../src/resources/keys.ts';
import { withPrivateKeysMasked } from '../../../src/resources/secrets.ts';
import type { Log } from '../../base/log.ts';
import { mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Entry, Progress, RecordedPosition, Revision, Store } from '../../store/store.ts';
import { Journal } from './journal.ts';
import type { RecordedChange, RecordedRevision } from './revision-text.ts';

const DEFAULT_LIMIT = 20;
const MAX_LISTED_CHANGES = 100;

type Recode = (ref: ResourceRef, value: JsonObject) => JsonObject;

export interface HistorySettings {
  readonly dataDir: string;
  /** Names the store that the history belongs to. */
  readonly source: string;
  readonly maxRevisions: number;
}

/** Every change that this gateway has seen, whoever made it. */
export class History {
  readonly #journal: Journal;
  readonly #store: Store;
  readonly #rules: Rules;
  readonly #log: Log;

  constructor({ dataDir, source, maxRevisions }: HistorySettings, store: Store, rules: Rules, log: Log) {
    this.#journal = new Journal(dataDir, source, maxRevisions, log);
    this.#store = store;
    this.#rules = rules;
    this.#log = log;
  }

  get problem(): string | undefined {
    return this.#journal.problem;
  }

  /** Undoing this revision, or an earlier one, would pass over changes that are not on record. */
  get gapAfter(): number {
    return this.#journal.gapAfter;
  }

  /** For the store to know which revisions to give again. Those of a file are gone, so its history opens later. */
  async open(): Promise<RecordedPosition> {
    if (this.#store.readOnly === undefined) await this.#journal.open();
    return () => this.#journal.savedPosition;
  }

  /** Call it before the rules take these changes. It gives the step that saves them, which may come after. */
  async prepare(revisions: readonly Revision[], progress: Progress | undefined): Promise<() => Promise<void>> {
    const recorded = await runInSlices(this.#describe(revisions));
    return async () => {
      if (recorded.length > 0 || progress) await this.#journal.append(recorded, progress);
      if (progress?.hasGap && this.gapAfter > 0)
        this.#log.warn('the history lacks some changes to the rules, which were made while this gateway was away', {
          after_revision: this.gapAfter,
        });
    };
  }

  /** Newest first, with their secrets. */
  async *read(before?: number): AsyncIterable<RecordedRevision> {
    for await (const revision of this.#journal.read(before))
      yield { ...revision, changes: await runInSlices(this.#opened(revision.changes)) };
  }

  async find(revision: number): Promise<RecordedRevision | undefined> {
    for await (const recorded of this.read(revision + 1)) return recorded.revision === revision ? recorded : undefined;
    return undefined;
  }

  async list({ kind, id, limit = DEFAULT_LIMIT, before, show_secrets }: HistoryQuery): Promise<HistoryEntry[]> {
    const entries: HistoryEntry[] = [];
    for await (const revision of this.#journal.read(before)) {
      const wanted = revision.changes.filter(
        (change) => change.kind === (kind ?? change.kind) && change.id === (id ?? change.id),
      );
      if (wanted.length === 0) continue;
      const changes = await runInSlices(this.#opened(wanted.slice(0, MAX_LISTED_CHANGES)));
      const entry = await this.present({ ...revision, changes }, show_secrets);
      if (entries.push({ ...entry, total_changes: revision.changes.length }) >= limit) break;
    }
    return entries;
  }

  async present({ revision, time, by, undoes, changes }: RecordedRevision, showSecrets = false): Promise<HistoryEntry> {
    return {
      revision,
      time,
      by,
      undoes,
      changes: await this.presentChanges(changes, showSecrets),
      total_changes: changes.length,
    };
  }

  presentChanges(changes: readonly RecordedChange[], showSecrets = false): Promise<ObjectChange[]> {
    const mask = this.#masker(showSecrets);
    const present = (change: RecordedChange): ObjectChange => {
      const { kind, id, before, after, paths } = recode(change, mask);
      const action = before && after ? 'update' : after ? 'create' : 'delete';
      return {
        kind,
        id,
        action,
        before,
        after,
        diff: [...fieldChanges(paths, before, after), ...expiryChange(change)],
      };
    };
    return runInSlices(mapped(changes, present));
  }

  close(): Promise<void> {
    return this.#journal.close();
  }

  /** Leaves out the revisions that changed nothing but timestamps. */
  *#describe(revisions: readonly Revision[]): Work<RecordedRevision[]> {
    const { readOnly, cipher } = this.#store;
    // A file's secrets may come from the environment, and without undo there is no use for them.
    const seal: Recode =
      readOnly === undefined ? (ref, value) => cipher?.encrypt(ref, value) ?? value : this.#masker(false);
    const now = new Date().toISOString();
    const latest = new Map<string, Entry | undefined>();
    const recorded: RecordedRevision[] = [];
    for (const { changes: made, previous, time = now, ...head } of revisions) {
      const changes = yield* mapped(made, ({ key, entry }) => {
        const ref = parseKey(key);
        if (!ref) return undefined;
        const old = previous ? previous.get(key) : latest.has(key) ? latest.get(key) : this.#rules.catalog.get(ref);
        if (!previous) latest.set(key, entry);
        const change = changeBetween(ref, old, entry);
        return change && recode(change, seal);
      });
      if (changes.length > 0) recorded.push({ ...head, time, changes });
    }
    return recorded;
  }

  *#opened(changes: readonly RecordedChange[]): Work<readonly RecordedChange[]> {
    const { cipher } = this.#store;
    if (!cipher) return changes;
    return yield* mapped(changes, (change) => recode(change, (ref, value) => cipher.decrypt(ref, value)));
  }

  /** Private keys are never given out. */
  #masker(showSecrets: boolean): Recode {
    const plugins = this.#rules.environment.registry.describe();
    return ({ kind }, value) =>
      showSecrets ? withPrivateKeysMasked(kind, value) : withSecretsMasked(kind, value, plugins);
  }
}

/** Nothing if only timestamps differ. */
function changeBetween(ref: ResourceRef, old: Entry | undefined, now: Entry | undefined): RecordedChange | undefined {
  const paths = changedPaths(old?.value, now?.value);
  const [before, after] = [old, now].map((entry) => entry?.expiresAt || entry?.lease);
  if (paths.length === 0 && !old === !now && before === after) return undefined;
  return {
    ...ref,
    before: old?.value,
    after: now?.value,
    paths,
    expiry: (before ?? after) ? { before, after, deadline: old?.deadline } : undefined,
  };
}

/** A ttl is no field of the object, but changing it is a change. */
function expiryChange({ expiry }: RecordedChange): FieldChange[] {
  const show = (end: number | string | undefined) =>
    typeof end === 'number' ? new Date(end).toISOString() : end && `lease ${end}`;
  return expiry && expiry.before !== expiry.after
    ? [{ path: ['ttl'], before: show(expiry.before), after: show(expiry.after) }]
    : [];
}

function recode(change: RecordedChange, code: Recode): RecordedChange {
  const { before, after } = change;
  return { ...change, before: before && code(change, before), after: after && code(change, after) };
}
