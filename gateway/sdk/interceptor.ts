// What a plugin puts between the rules and the upstream, as a cache does.
import type { ResponseHead } from '../http/message.ts';

/** A response in the upstream's place. The filters see it as they would the upstream's. */
export interface Answer {
  readonly head: ResponseHead;
  /** Who first gave it, for plugins that treat the gateway's errors unlike the upstream's. `rules` unless given. */
  readonly source?: 'upstream' | 'rules' | 'proxy';
  readonly body: Buffer | AsyncIterable<Buffer>;
}

/** Takes a copy of a response's body. */
export interface Recorder {
  /** The chunk is only lent. A promise pauses the upstream until it resolves. */
  write(chunk: Buffer): Promise<void> | undefined;
  /** The body is whole. The end of the response waits for a promise. */
  commit(): Promise<void> | undefined;
  /** In place of `commit`: the body was cut short, had trailers, or was no longer wanted. */
  abort(): void;
}

export interface Interceptor {
  /** Runs once every plugin has let the request pass. Returns nothing to leave it to the next, or the upstream. */
  answer(): Answer | undefined | Promise<Answer | undefined>;
  /** Sees the response before any filter does: the upstream's, a later interceptor's, or the gateway's 502 or 504. */
  record(response: ResponseHead): Recorder | undefined;
}
