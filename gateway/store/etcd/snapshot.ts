import { describeError } from '../../../src/errors.ts';
import type { Log } from '../../base/log.ts';
import { SerialQueue } from '../../base/serial-queue.ts';
import { each, mapped, runInSlices } from '../../base/time-slices.ts';
import { META_KEY } from '../format.ts';
import { type Row, writeRows } from '../lmdb.ts';
import { type OwnedDatabase, openOwned } from '../owned-database.ts';
import type { EtcdRecord, EtcdSettings } from './session.ts';

const FORMAT_VERSION = 1;

interface Meta {
  readonly format: number;
  readonly revision: number;
  readonly hosts: readonly string[];
  readonly prefix: string;
  readonly savedAt: string;
}

/** A copy of etcd's records in the data folder, to start from while etcd is down. */
export class Snapshot {
  readonly #owned: OwnedDatabase<Meta>;
  readonly #settings: EtcdSettings;
  readonly #log: Log;
  readonly #queue = new SerialQueue();
  /** Records that could not be saved wait for the next save, so that the copy never has a gap. */
  readonly #unsaved = new Map<string, EtcdRecord>();

  private constructor(owned: OwnedDatabase<Meta>, settings: EtcdSettings, log: Log) {
    this.#owned = owned;
    this.#settings = settings;
    this.#log = log;
  }

  static async open(folder: string, settings: EtcdSettings, log: Log): Promise<Snapshot> {
    return new Snapshot(await openOwned<Meta>(folder, 'etcd-snapshot.mdb', FORMAT_VERSION), settings, log);
  }

  /** Returns nothing if there is none, or it is of another cluster. */
  read(): { records: EtcdRecord[]; revision: number; savedAt: string } | undefined {
    const { meta } = this.#owned;
    const { hosts, prefix } = this.#settings;
    if (meta?.prefix !== prefix || !meta.hosts.some((host) => hosts.includes(host))) return undefined;
    return { ...meta, records: this.#owned.records<EtcdRecord>().map(({ value }) => value) };
  }

  /** Forgets what an earlier run saved, along with the next save. */
  startOver(): void {
    for (const { key } of this.#owned.records()) this.#unsaved.set(key, { key, createdIndex: 0, modifiedIndex: 0 });
  }

  save(records: readonly EtcdRecord[], revision: number): Promise<void> {
    return this.#queue.run(async () => {
      const { database } = this.#owned;
      const { hosts, prefix } = this.#settings;
      await runInSlices(each(records, (record) => this.#unsaved.set(record.key, record)));
      try {
        const rows = await runInSlices(
          mapped(this.#unsaved, ([key, record]): Row => [key, record.text === undefined ? undefined : record]),
        );
        rows.push([META_KEY, { format: FORMAT_VERSION, revision, hosts, prefix, savedAt: new Date().toISOString() }]);
        await writeRows(database, rows);
        this.#unsaved.clear();
      } catch (error) {
        this.#log.error('cannot save the snapshot of etcd', { cause: describeError(error) });
      }
    });
  }

  async close(): Promise<void> {
    await this.#queue.idle();
    await this.#owned.close();
  }
}
