// The two of etcd's messages that hold a whole revision. etcd3 would encode and decode each without a pause, so here
// their long lists are plain bytes, whose items are worked on one by one.
import protobuf from 'protobufjs';
import { mapped, type Work } from '../../base/time-slices.ts';

const { root } = protobuf.parse(
  `syntax = "proto2";
  message KeyValue {
    optional bytes key = 1; optional int64 create_revision = 2; optional int64 mod_revision = 3;
    optional bytes value = 5; optional int64 lease = 6;
  }
  message Event { optional bool is_deletion = 1; optional KeyValue kv = 2; optional KeyValue prev_kv = 3; }
  message WatchCreate {
    optional bytes key = 1; optional bytes range_end = 2; optional int64 start_revision = 3; optional bool prev_kv = 6;
  }
  message WatchRequest { optional WatchCreate create = 1; }
  message WatchResponse {
    optional bool canceled = 4; optional int64 compact_revision = 5; optional string cancel_reason = 6;
    repeated bytes events = 11;
  }
  enum Result { EQUAL = 0; LESS = 2; }
  enum Target { VERSION = 0; MOD = 2; }
  message Compare {
    optional Result result = 1; optional Target target = 2; optional bytes key = 3; optional int64 mod_revision = 6;
    optional bytes range_end = 64;
  }
  message Put { optional bytes key = 1; optional bytes value = 2; optional int64 lease = 3; }
  message DeleteRange { optional bytes key = 1; optional bytes range_end = 2; }
  message Operation { optional Put put = 2; optional DeleteRange delete_range = 3; optional TxnRequest txn = 4; }
  message TxnRequest { repeated Compare compare = 1; repeated bytes success = 2; }
  message Header { optional int64 revision = 3; }
  message TxnResponse { optional Header header = 1; optional bool succeeded = 2; }`,
  { keepCase: true },
);

/** A 64-bit number, to be read with `String` or `Number`. */
type Int64 = { toString(): string };

export interface KeyValue {
  readonly key: Buffer;
  readonly value: Buffer;
  readonly create_revision: Int64;
  readonly mod_revision: Int64;
  readonly lease: Int64;
}

export interface KeyRange {
  readonly key: Buffer;
  readonly range_end?: Buffer;
}

export interface Compare extends KeyRange {
  readonly result: 'EQUAL' | 'LESS';
  readonly mod_revision: number;
}

export type Operation =
  | { readonly put: { readonly key: Buffer; readonly value: Buffer; readonly lease: string | undefined } }
  | { readonly delete_range: KeyRange };

export interface WatchResponse {
  readonly canceled: boolean;
  readonly compact_revision: Int64;
  readonly cancel_reason: string;
  readonly events: readonly Buffer[];
}

/** etcd allows 128 operations, but counts only the widest level of each nested transaction: three levels of these fit. */
export const FAN_OUT = 40;

function encoder(name: string): (value: object) => Buffer {
  const type = root.lookupType(name);
  return (value) => type.encode(type.fromObject(value)).finish() as Buffer;
}

function decoder<Message>(name: string): (bytes: Buffer) => Message {
  const type = root.lookupType(name);
  return (bytes) => type.decode(bytes) as Message;
}

const encodeOperation = encoder('Operation');
const encodeTxn = encoder('TxnRequest');
export const encodeWatchRequest = encoder('WatchRequest');
export const decodeWatchResponse = decoder<WatchResponse>('WatchResponse');
export const decodeEvent = decoder<{ is_deletion: boolean; kv: KeyValue; prev_kv: KeyValue | null }>('Event');
export const decodeTxnResponse = decoder<{ header: { revision: Int64 }; succeeded: boolean }>('TxnResponse');

export function* encodeTransaction(compare: readonly Compare[], operations: Iterable<Operation>): Work<Buffer> {
  let level = yield* mapped(operations, encodeOperation);
  while (level.length > FAN_OUT) {
    const below = level;
    const starts = Array.from({ length: Math.ceil(below.length / FAN_OUT) }, (_, index) => index * FAN_OUT);
    level = yield* mapped(starts, (at) => encodeOperation({ txn: { success: below.slice(at, at + FAN_OUT) } }));
  }
  return encodeTxn({ compare: compare.map((each) => ({ ...each, target: 'MOD' })), success: level });
}
