export interface BatchOptions<Entry> {
  /** What metrics and the log call it. */
  readonly name: string;
  readonly maxEntries: number;
  /** A batch goes at this size, if that is less than the usual limit. */
  readonly maxBytes?: number;
  /** A batch also goes when nothing has been added for `idleMs`, or its first entry is `maxAgeMs` old. */
  readonly idleMs: number;
  readonly maxAgeMs: number;
  readonly retries: number;
  /** Before the first retry. It doubles with each one after. */
  readonly retryDelayMs: number;
  /** Send one batch at a time. */
  readonly inOrder?: boolean;
  /** How many entries may wait, if not the default. */
  maxPending?(): number | undefined;
  /** How many bytes may wait in this batcher alone. */
  readonly maxPendingBytes?: number;
  send(entries: readonly Entry[]): Promise<void>;
}

/** Where the entries come from, for `apisix_batch_process_entries`. */
export interface EntryOrigin {
  readonly route?: { readonly id: string };
  readonly peer: { readonly localAddress: string };
}

/** Collects entries, and sends them in the background. */
export interface Batcher<Entry> {
  /** Ask before making an entry, and for `maxPendingBytes` again with its size. If there is no room, it counts as dropped. */
  admits(bytes?: number): boolean;
  add(entry: Entry, bytes: number, origin: EntryOrigin): void;
  /** Counts an entry that could never be sent. */
  discard(cause: string): void;
}
