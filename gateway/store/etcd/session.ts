import { on } from 'node:events';
import type { Client, ClientDuplexStream, Metadata } from '@grpc/grpc-js';
import { Etcd3, type IOptions } from 'etcd3';
import { describeError } from '../../../src/errors.ts';
import { mapped, runInSlices, type Work } from '../../base/time-slices.ts';
import {
  type Compare,
  decodeEvent,
  decodeTxnResponse,
  decodeWatchResponse,
  encodeTransaction,
  encodeWatchRequest,
  FAN_OUT,
  type KeyValue,
  type Operation,
  type WatchResponse,
} from './wire.ts';

export interface EtcdSettings {
  readonly hosts: readonly string[];
  /** With no final slash. */
  readonly prefix: string;
  readonly auth: { readonly username: string; readonly password: string } | undefined;
  readonly tls: { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly serverName?: string };
}

/** A key's state at a revision. Keys have no prefix. Without `text`, a deletion. */
export interface EtcdRecord {
  readonly key: string;
  readonly text?: string;
  readonly createdIndex: number;
  readonly modifiedIndex: number;
  readonly lease?: string;
}

export interface EtcdEvent extends EtcdRecord {
  /** Only in a replay. */
  readonly previous?: EtcdRecord;
}

export interface EtcdWrite {
  readonly key: string;
  /** Without it, the key and all under it are deleted. */
  readonly text?: string;
  readonly lease?: string;
}

const CALL_TIMEOUT_MS = 3000;
const PAGE_TIMEOUT_MS = 15_000;
const PAGE_SIZE = 500;
/** How long a replay waits for events that are known to exist, and for any after those. etcd sends them each 100 ms. */
const REPLAY_WAIT_MS = { known: 5000, further: 500 };

type WatchStream = ClientDuplexStream<object, WatchResponse>;

/** The part of etcd3 that lends out a gRPC client, with the user's token. */
interface Pool {
  withConnection<T>(service: string, use: (call: { client: Client; metadata: Metadata }) => T | Promise<T>): Promise<T>;
}

type Policy = NonNullable<NonNullable<IOptions['faultHandling']>['global']>;
// etcd3 would repeat a failed call, and so could repeat a write that took effect. The store decides that itself.
const TRY_ONCE = { execute: async (call: () => unknown) => call() } as unknown as Policy;

const within = (ms: number) => ({ deadline: Date.now() + ms });

/** A connection to one etcd member. After any failure it is thrown away, with whatever state etcd3 keeps. */
export class EtcdSession {
  readonly host: string;
  readonly #client: Etcd3;
  readonly #prefix: string;
  /** What `announce` has written, by key. */
  readonly #announced = new Map<string, { text: string; ttl: number; lease: string }>();
  #version: Promise<string | undefined> | undefined;
  #watch: WatchStream | undefined;

  constructor(host: string, { prefix, auth, tls }: EtcdSettings) {
    const [rootCertificate, certChain, privateKey] = [tls.ca, tls.cert, tls.key].map((pem) =>
      pem ? Buffer.from(pem) : undefined,
    );
    this.host = host;
    this.#prefix = `${prefix}/`;
    this.#client = new Etcd3({
      hosts: host,
      auth: auth && { ...auth, callOptions: () => within(CALL_TIMEOUT_MS) },
      credentials: host.startsWith('https:')
        ? { rootCertificate: rootCertificate as Buffer, certChain, privateKey }
        : undefined,
      faultHandling: { global: TRY_ONCE, host: () => TRY_ONCE },
      grpcOptions: {
        // A watch delivers a transaction whole, and a page may hold large objects.
        'grpc.max_receive_message_length': -1,
        'grpc.use_local_subchannel_pool': 1,
        'grpc.enable_http_proxy': 0,
        ...(tls.serverName && { 'grpc.ssl_target_name_override': tls.serverName }),
      } as IOptions['grpcOptions'],
    });
  }

  /** The revision at which `key` last changed, or 0. The answer is current across the whole cluster. */
  async modifiedIndexOf(key: string): Promise<number> {
    const { kvs } = await this.#client.kv.range({ key: this.#key(key), keys_only: true }, within(CALL_TIMEOUT_MS));
    return Number(kvs[0]?.mod_revision ?? 0);
  }

  /** Everything under the prefix at one revision, read in pages. */
  async list(): Promise<{ records: EtcdRecord[]; revision: number }> {
    const records: EtcdRecord[] = [];
    let { key, range_end } = this.#under('');
    let revision: string | undefined;
    for (;;) {
      const page = await this.#client.kv.range({ key, range_end, revision, limit: PAGE_SIZE }, within(PAGE_TIMEOUT_MS));
      revision ??= page.header.revision;
      records.push(...page.kvs.map((kv) => this.#record(kv, false)));
      const last = page.kvs.at(-1);
      if (!page.more || !last) return { records, revision: Number(revision) };
      key = Buffer.concat([last.key, Buffer.of(0)]);
    }
  }

  /** etcd3's own watcher resumes from the wrong revision, so this one ends on any trouble, compaction included. */
  async watch(
    after: number,
    onRecords: (records: Work<EtcdRecord[]>) => void,
    onEnd: (cause: unknown) => void,
  ): Promise<void> {
    const stream = await this.#openWatch(after, false);
    this.#watch = stream;
    stream.on('error', onEnd);
    stream.on('end', () => onEnd(new Error('etcd ended the watch')));
    stream.on('data', ({ canceled, cancel_reason, events }: WatchResponse) => {
      if (canceled) onEnd(new Error(`etcd cancelled the watch: ${cancel_reason || 'its revision was compacted'}`));
      else if (events.length > 0) onRecords(this.#events(events));
    });
  }

  /**
   * The events since a revision, or since the last compaction if that is later. It ends when no more have come for a
   * while. `lastKnown` is the latest revision that is known to have one.
   */
  async *replay(after: number, lastKnown: number): AsyncIterable<EtcdEvent[]> {
    const stream = await this.#openWatch(after, true);
    const silence = new AbortController();
    let timer = setTimeout(() => silence.abort(), REPLAY_WAIT_MS.known);
    let reached = after;
    let compacted = 0;
    try {
      for await (const [response] of on(
        stream.on('error', () => {}),
        'data',
        { signal: silence.signal },
      )) {
        const { canceled, compact_revision, events } = response as WatchResponse;
        compacted = Number(compact_revision);
        if (canceled) break;
        clearTimeout(timer);
        const batch = await runInSlices(this.#events(events));
        yield batch;
        reached = batch.at(-1)?.modifiedIndex ?? reached;
        timer = setTimeout(() => silence.abort(), REPLAY_WAIT_MS[reached < lastKnown ? 'known' : 'further']);
      }
    } catch (error) {
      if (!silence.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
      stream.cancel();
    }
    if (compacted > after) yield* this.replay(compacted, lastKnown);
  }

  async grantLease(seconds: number): Promise<string> {
    return (await this.#client.leaseClient.leaseGrant({ TTL: seconds }, within(CALL_TIMEOUT_MS))).ID;
  }

  /** Nothing if etcd will not say, as for a user without the right. */
  version(): Promise<string | undefined> {
    this.#version ??= this.#client.maintenance.status(within(CALL_TIMEOUT_MS)).then(
      ({ version }) => version,
      () => undefined,
    );
    return this.#version;
  }

  async announce(key: string, text: string, ttl: number): Promise<void> {
    const held = this.#announced.get(key);
    if (held?.text === text && held.ttl === ttl && (await this.#renew(held.lease))) return;
    const lease = await this.grantLease(ttl);
    await this.#client.kv.put({ key: this.#key(key), value: Buffer.from(text), lease }, within(CALL_TIMEOUT_MS));
    this.#announced.set(key, { text, ttl, lease });
  }

  async withdraw(key: string): Promise<void> {
    const held = this.#announced.get(key);
    this.#announced.delete(key);
    if (held) await this.#client.leaseClient.leaseRevoke({ ID: held.lease }, within(CALL_TIMEOUT_MS));
  }

  async listFolder(folder: string, limit: number): Promise<EtcdRecord[]> {
    const { kvs } = await this.#client.kv.range({ ...this.#under(folder), limit }, within(CALL_TIMEOUT_MS));
    return kvs.map((kv) => this.#record(kv, false));
  }

  /**
   * Makes the writes if each of their keys was last changed at the `expected` revision. Returns the new revision if so.
   * With too many keys to name, nothing under the prefix may have changed since `seen`.
   */
  async transact(
    expected: (key: string) => number,
    seen: number,
    writes: readonly EtcdWrite[],
  ): Promise<number | undefined> {
    const compare: Compare[] =
      writes.length > FAN_OUT
        ? [{ ...this.#under(''), result: 'LESS', mod_revision: seen + 1 }]
        : writes.map(({ key }) => ({ key: this.#key(key), result: 'EQUAL', mod_revision: expected(key) }));
    const request = await runInSlices(encodeTransaction(compare, this.#operations(writes)));
    const send = () => this.#sendTransaction(request, CALL_TIMEOUT_MS + writes.length);
    const { succeeded, header } = await send().catch(async (error: unknown) => {
      if (!describeError(error).includes('invalid auth token')) throw error;
      // Nothing was written. etcd3 gets a new token when a call of its own is refused.
      await this.modifiedIndexOf(writes[0]?.key ?? '');
      return send();
    });
    return succeeded ? Number(header.revision) : undefined;
  }

  close(): void {
    this.#watch?.cancel();
    this.#client.close();
  }

  get #pool(): Pool {
    return (this.#client as unknown as { pool: Pool }).pool;
  }

  #openWatch(after: number, withPrevious: boolean): Promise<WatchStream> {
    return this.#pool.withConnection('Watch', ({ client, metadata }) => {
      const path = '/etcdserverpb.Watch/Watch';
      const stream = client.makeBidiStreamRequest(path, encodeWatchRequest, decodeWatchResponse, metadata);
      stream.write({ create: { ...this.#under(''), start_revision: after + 1, prev_kv: withPrevious } });
      return stream;
    });
  }

  #sendTransaction(request: Buffer, timeoutMs: number): Promise<ReturnType<typeof decodeTxnResponse>> {
    return this.#pool.withConnection(
      'KV',
      ({ client, metadata }) =>
        new Promise((resolve, reject) => {
          client.makeUnaryRequest(
            '/etcdserverpb.KV/Txn',
            (bytes) => bytes,
            decodeTxnResponse,
            request,
            metadata,
            within(timeoutMs),
            (error, response) => (response ? resolve(response) : reject(error)),
          );
        }),
    );
  }

  *#operations(writes: readonly EtcdWrite[]): Iterable<Operation> {
    for (const { key, text, lease } of writes) {
      if (text !== undefined) yield { put: { key: this.#key(key), value: Buffer.from(text), lease } };
      else yield* [{ delete_range: { key: this.#key(key) } }, { delete_range: this.#under(`${key}/`) }];
    }
  }

  #events(encoded: readonly Buffer[]): Work<EtcdEvent[]> {
    return mapped(encoded, (bytes) => {
      const { is_deletion, kv, prev_kv } = decodeEvent(bytes);
      const record = this.#record(kv, is_deletion);
      return prev_kv ? { ...record, previous: this.#record(prev_kv, false) } : record;
    });
  }

  /** Returns false if the lease has run out. */
  async #renew(lease: string): Promise<boolean> {
    const stream = await this.#client.leaseClient.leaseKeepAlive(within(CALL_TIMEOUT_MS));
    try {
      return await new Promise((resolve, reject) => {
        stream.on('error', reject).on('end', () => resolve(false));
        stream.on('data', ({ TTL }) => resolve(Number(TTL) > 0));
        stream.write({ ID: lease });
      });
    } finally {
      stream.cancel();
    }
  }

  #key(key: string): Buffer {
    return Buffer.from(this.#prefix + key);
  }

  /** The range of a folder, which ends in a slash; `0` is the character after it. */
  #under(folder: string): { key: Buffer; range_end: Buffer } {
    return { key: this.#key(folder), range_end: Buffer.from(`${this.#prefix}${folder}`.replace(/\/$/, '0')) };
  }

  #record({ key, value, create_revision, mod_revision, lease }: KeyValue, deleted: boolean): EtcdRecord {
    return {
      key: key.toString().slice(this.#prefix.length),
      text: deleted ? undefined : value.toString(),
      createdIndex: Number(create_revision),
      modifiedIndex: Number(mod_revision),
      lease: String(lease) === '0' ? undefined : String(lease),
    };
  }
}
