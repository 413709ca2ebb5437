/** What ran short: the byte budget, V8's heap, the event loop's time, or the threads for heavy work. */
export type OverloadReason = 'bytes' | 'heap' | 'delay' | 'threads';

/** The process has no room for this work now. A request that meets it gets 503 with `Retry-After`. */
export class Overloaded extends Error {
  readonly reason: OverloadReason;

  constructor(reason: OverloadReason, message: string) {
    super(message);
    this.reason = reason;
  }
}
