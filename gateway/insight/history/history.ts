import { withSecretsMasked } from '../../../src/client/masking.ts';
import type { HistoryEntry, HistoryQuery, ObjectChange } from '../../../src/insight/history.ts';
import type { JsonObject } from '../../../src/json.ts';
import { changedPaths, type FieldChange, fieldChanges } from '../../../src/resources/diff.ts';
import { parseKey, type ResourceRef } from '../../../src/resources/keys.ts';
import { withPrivateKeysMasked } from '../../../src/resources/secrets.ts';
import type { Log } from '../../log.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Settings } from '../../settings/settings.ts';
import type { Entry, Revision, Store } from '../../store/store.ts';
import { Journal, type RecordedChange, type RecordedRevision } from './journal.ts';

const DEFAULT_LIMIT = 20;
const MAX_LISTED_CHANGES = 100;

type Recode = (ref: ResourceRef, value: JsonObject) => JsonObject;

/** Every change that this gateway has seen, whoever made it. */
export class History {
  readonly #journal: Journal;
  readonly #store: Store;
  readonly #rules: Rules;

  constructor({ dataDir, store: wanted, maxRevisions }: Settings, store: Store, rules: Rules, log: Log) {
    const place = wanted.type === 'file' ? wanted.path : wanted.type === 'etcd' ? wanted.etcd.prefix : '';
    this.#journal = new Journal(dataDir, `${wanted.type} ${place}`, maxRevisions, log);
    this.#store = store;
    this.#rules = rules;
  }

  get problem(): string | undefined {
    return this.#journal.problem;
  }

  /** Call it before the rules take these changes. */
  async record(revisions: readonly Revision[]): Promise<void> {
    const { readOnly, cipher } = this.#store;
    // A file's secrets may come from the environment, and without undo there is no use for them.
    const seal: Recode =
      readOnly === undefined ? (ref, value) => cipher?.encrypt(ref, value) ?? value : this.#masker(false);
    const time = new Date().toISOString();
    const latest = new Map<string, Entry | undefined>();
    const recorded = revisions.map(({ changes, ...revision }) => ({
      ...revision,
      time,
      changes: changes.flatMap(({ key, entry }) => {
        const ref = parseKey(key);
        if (!ref) return [];
        const old = latest.has(key) ? latest.get(key) : this.#rules.catalog.get(ref);
        latest.set(key, entry);
        const change = changeBetween(ref, old, entry);
        return change ? [recode(change, seal)] : [];
      }),
    }));
    const worthKeeping = recorded.filter(({ changes }) => changes.length > 0);
    if (worthKeeping.length > 0) await this.#journal.append(worthKeeping);
  }

  /** Newest first, with their secrets. */
  async *read(before?: number): AsyncIterable<RecordedRevision> {
    const { cipher } = this.#store;
    for await (const revision of this.#journal.read(before)) {
      const open: Recode = (ref, value) => cipher?.decrypt(ref, value) ?? value;
      yield cipher ? { ...revision, changes: revision.changes.map((change) => recode(change, open)) } : revision;
    }
  }

  async find(revision: number): Promise<RecordedRevision | undefined> {
    for await (const recorded of this.read(revision + 1)) return recorded.revision === revision ? recorded : undefined;
    return undefined;
  }

  async list({ kind, id, limit = DEFAULT_LIMIT, before, show_secrets }: HistoryQuery): Promise<HistoryEntry[]> {
    const entries: HistoryEntry[] = [];
    for await (const revision of this.read(before)) {
      const changes = revision.changes.filter(
        (change) => change.kind === (kind ?? change.kind) && change.id === (id ?? change.id),
      );
      if (changes.length === 0) continue;
      const entry = this.present({ ...revision, changes: changes.slice(0, MAX_LISTED_CHANGES) }, show_secrets);
      if (entries.push({ ...entry, total_changes: revision.changes.length }) >= limit) break;
    }
    return entries;
  }

  present({ revision, time, by, undoes, changes }: RecordedRevision, showSecrets = false): HistoryEntry {
    return {
      revision,
      time,
      by,
      undoes,
      changes: this.presentChanges(changes, showSecrets),
      total_changes: changes.length,
    };
  }

  presentChanges(changes: readonly RecordedChange[], showSecrets = false): ObjectChange[] {
    const mask = this.#masker(showSecrets);
    return changes.map((change) => {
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
    });
  }

  close(): Promise<void> {
    return this.#journal.close();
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
    expiry: (before ?? after) ? { before, after } : undefined,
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
