import { setTimeout as sleep } from 'node:timers/promises';
import { GwError } from '../../../src/errors.ts';
import { formatPath, isObject, type JsonObject, tryParseJson } from '../../../src/json.ts';
import { parseKey, type ResourceRef } from '../../../src/resources/keys.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { each, inSlices, mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import type { Attribution, Change, ChangeListener, Cluster, Plan, RecordedPosition, Store, Write } from '../store.ts';
import { asWrittenKey, describeAsWritten } from './as-written.ts';
import { definiteRefusal, describeOutage, notSaved } from './failures.ts';
import type { FieldCipher } from './field-cipher.ts';
import { ORDER_KEY } from './missed-revisions.ts';
import { Replica } from './replica.ts';
import { type EtcdRecord, EtcdSession, type EtcdSettings, type EtcdWrite } from './session.ts';
import { Snapshot } from './snapshot.ts';

const HEARTBEAT_MS = 2000;
const RECONNECT_MS = 500;
const CATCH_UP_MS = 5000;
const CONTENTION_MS = 15_000;

/** How a rule becomes what APISIX reads. */
export interface Encoding {
  readonly cipher: FieldCipher;
  formOf(ref: ResourceRef, value: JsonObject): JsonObject;
}

/** The rules in etcd, in APISIX's layout. */
export class EtcdStore implements Store {
  readonly description: Store['description'];
  readonly cipher: FieldCipher;
  readonly cluster: Cluster = {
    version: async () => this.#session?.version(),
    announce: async (key, text, ttl) => this.#session?.announce(key, text, ttl),
    withdraw: async (key) => this.#session?.withdraw(key),
    announced: async (folder, limit) => {
      if (!this.#session) throw new Error('it cannot be reached');
      return this.#session.listFolder(folder, limit);
    },
    storedForm: (key) => this.#storedForm(key),
  };
  problem: string | undefined;
  readonly #settings: EtcdSettings;
  readonly #formOf: Encoding['formOf'];
  readonly #snapshot: Snapshot;
  readonly #replica: Replica;
  readonly #log: Log;
  readonly #commits = new SerialQueue();
  /** Present while in step with etcd. */
  #session: EtcdSession | undefined;
  #connecting: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #nextHost = 0;
  #hasRules = false;
  #closed = false;

  private constructor(settings: EtcdSettings, { cipher, formOf }: Encoding, snapshot: Snapshot, log: Log) {
    this.description = { type: 'etcd', location: `${settings.hosts.join(',')} under ${settings.prefix}` };
    this.#settings = settings;
    this.cipher = cipher;
    this.#formOf = formOf;
    this.#snapshot = snapshot;
    this.#replica = new Replica(cipher, snapshot, log);
    this.#log = log;
  }

  static async open(settings: EtcdSettings, encoding: Encoding, dataDir: string, log: Log): Promise<EtcdStore> {
    return new EtcdStore(settings, encoding, await Snapshot.open(dataDir, settings, log), log);
  }

  get revision(): number {
    return this.#replica.revision;
  }

  async follow(listener: ChangeListener, recorded?: RecordedPosition): Promise<void> {
    this.#replica.told = recorded?.();
    this.#replica.listener = listener;
    await this.#connect();
    if (!this.#hasRules) {
      const saved = this.#snapshot.read();
      if (!saved) {
        throw new GwError('ETCD_DOWN', `Cannot start: ${this.problem}, and there is no snapshot from an earlier run.`, {
          fix: 'Check that etcd is running, and its address and credentials.',
        });
      }
      await this.#replica.replace(saved.records, saved.revision);
      this.#hasRules = true;
      this.#log.notice(`serving from the last snapshot, of ${saved.savedAt}`, { cause: this.problem });
    }
    this.#scheduleCheck();
  }

  commit(plan: Plan, attribution: Attribution): Promise<readonly Change[]> {
    return this.#commits.run(async () => {
      for (const giveUpAt = performance.now() + CONTENTION_MS; performance.now() < giveUpAt; ) {
        const changes = await this.#tryCommit(plan, attribution);
        if (changes) return changes;
        await sleep(Math.random() * 10);
      }
      throw notSaved('other nodes kept changing the rules', 'Nothing was changed. Try again.');
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await Promise.all([this.#connecting, this.#commits.idle()]);
    this.#session?.close();
    await this.#replica.settled();
    await this.#snapshot.close();
  }

  /** Returns nothing if another write came first. */
  async #tryCommit(plan: Plan, attribution: Attribution): Promise<readonly Change[] | undefined> {
    const session = await this.#currentSession();
    const { writes, own, known, seen } = await this.#replica.whileStill(async () =>
      runInSlices(this.#premisesOf(await plan())),
    );
    if (writes.length === 0) return [];
    try {
      const encoded: EtcdWrite[] = [];
      for await (const [, write] of inSlices(own)) encoded.push(...(await this.#encode(session, write, known)));
      for await (const [, { key, value }] of inSlices(writes))
        if (!value && known.get(asWrittenKey(key))) encoded.push({ key: asWrittenKey(key) });
      encoded.push({ key: ORDER_KEY, text: JSON.stringify({ ...attribution, time: new Date().toISOString() }) });
      const revision = await session.transact((key) => known.get(key)?.modifiedIndex ?? 0, seen, encoded);
      if (revision === undefined) return undefined;
      await this.#catchUp(revision);
      return await runInSlices(
        mapped(writes, ({ key, value }) => ({
          key,
          entry: value && {
            key,
            value,
            createdIndex: known.get(key)?.createdIndex ?? revision,
            modifiedIndex: revision,
          },
        })),
      );
    } catch (error) {
      const refusal = definiteRefusal(error);
      if (refusal) throw refusal;
      this.#lose(session, error);
      throw notSaved(
        describeOutage(session, error),
        'The change may or may not have been saved; read the object to see.',
      );
    }
  }

  /** The writes, with the state that they were planned against. */
  *#premisesOf(writes: readonly Write[]) {
    const replica = this.#replica;
    const known = new Map([[ORDER_KEY, replica.get(ORDER_KEY)]]);
    yield* each(writes, ({ key }) => {
      known.set(key, replica.get(key));
      const asWritten = replica.get(asWrittenKey(key));
      if (asWritten) known.set(asWritten.key, asWritten);
    });
    return { writes, own: yield* withoutImpliedDeletions(writes), known, seen: replica.revision };
  }

  /** A session that has just shown the replica to be up to date. A member that has died since the last call gets a successor. */
  async #currentSession(): Promise<EtcdSession> {
    if (this.#session && !(await this.#isInStep(this.#session))) await this.#connect();
    if (!this.#session) throw notSaved(this.problem, 'Nothing was changed, and the last rules keep serving.');
    return this.#session;
  }

  async #encode(
    session: EtcdSession,
    { key, value, ttl }: Write,
    known: ReadonlyMap<string, EtcdRecord | undefined>,
  ): Promise<EtcdWrite[]> {
    const ref = parseKey(key);
    if (!value || !ref) return [{ key }];
    const lease = ttl === 'keep' ? known.get(key)?.lease : ttl ? await session.grantLease(ttl) : undefined;
    const written = this.cipher.encryptForEtcd(ref, value);
    const form = this.#formOf(ref, written);
    const rule = { key, text: JSON.stringify(form), lease };
    const asWritten = { key: asWrittenKey(key), text: describeAsWritten(written, form, rule.text), lease };
    return asWritten.text !== undefined || known.get(asWritten.key) ? [rule, asWritten] : [rule];
  }

  #storedForm(key: string): ReturnType<Cluster['storedForm']> {
    const [ref, value] = [parseKey(key), tryParseJson(this.#replica.get(key)?.text ?? '')];
    if (!ref || !isObject(value)) return undefined;
    return { value, unreadableFields: this.cipher.unreadableByApisix(ref, value).map(formatPath) };
  }

  /** A watch on a paused or cut-off member is merely silent, so a read has to find out. */
  async #isInStep(session: EtcdSession): Promise<boolean> {
    try {
      await this.#catchUp(await session.modifiedIndexOf(ORDER_KEY));
    } catch (error) {
      this.#lose(session, error);
    }
    return this.#session === session;
  }

  async #catchUp(revision: number): Promise<void> {
    // The time that the replica spends on its own work is not the watch's fault.
    let waitedMs = 0;
    for (await this.#replica.settled(); this.revision < revision; await this.#replica.settled()) {
      if (waitedMs > CATCH_UP_MS) throw new Error('its watch has fallen behind');
      const since = performance.now();
      await sleep(1);
      waitedMs += performance.now() - since;
    }
  }

  #scheduleCheck(): void {
    if (this.#closed) return;
    const check = (): Promise<unknown> => (this.#session ? this.#isInStep(this.#session) : this.#connect());
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => void check().then(() => this.#scheduleCheck()),
      this.#session ? HEARTBEAT_MS : RECONNECT_MS,
    );
  }

  #connect(): Promise<void> {
    this.#connecting ??= this.#connectToAny().finally(() => {
      this.#connecting = undefined;
    });
    return this.#connecting;
  }

  /** Every new session lists afresh, so no gap, compaction or restore can leave a stale rule. */
  async #connectToAny(): Promise<void> {
    const { hosts } = this.#settings;
    for (let tries = 0; tries < hosts.length && !this.#session && !this.#closed; tries++) {
      const session = new EtcdSession(hosts[this.#nextHost++ % hosts.length] as string, this.#settings);
      try {
        await session.modifiedIndexOf(ORDER_KEY);
        const { records, revision } = await session.list();
        if (!this.#hasRules) this.#snapshot.startOver();
        await this.#replica.replace(records, revision, session);
        if (this.#hasRules) this.#log.notice('in step with etcd again', { member: session.host, revision });
        [this.#session, this.problem, this.#hasRules] = [session, undefined, true];
        const onRecords = (changed: Parameters<Replica['advance']>[0]): void => {
          if (this.#session === session)
            this.#replica.advance(changed).catch((error: unknown) => this.#lose(session, error));
        };
        await session.watch(revision, onRecords, (cause) => this.#lose(session, cause));
      } catch (error) {
        if (this.#session === session) this.#session = undefined;
        this.problem = describeOutage(session, error);
        session.close();
      }
    }
  }

  #lose(session: EtcdSession, cause: unknown): void {
    if (this.#session !== session || this.#closed) return;
    this.#session = undefined;
    this.problem = describeOutage(session, cause);
    session.close();
    this.#log.error('lost etcd; the last rules keep serving', { cause: this.problem });
    this.#scheduleCheck();
  }
}

/** Deleting a key deletes what is under it, such as a consumer's credentials. */
function* withoutImpliedDeletions(writes: readonly Write[]): Work<Write[]> {
  const deleted = new Set<string>();
  yield* each(writes, ({ key, value }) => value || deleted.add(key));
  return yield* mapped(writes, (write) => {
    const topKey = write.key.split('/', 2).join('/');
    return write.value || write.key === topKey || !deleted.has(topKey) ? write : undefined;
  });
}
