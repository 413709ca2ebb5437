import type { WrittenRequest } from '../http/memory-exchange.ts';
import type { ResponseHead } from '../http/message.ts';

export interface Subrequest extends WrittenRequest {
  readonly timeoutMs: number;
  readonly maxResponseBytes: number;
}

export type SubrequestResult =
  | { readonly head: ResponseHead; readonly body: Buffer }
  | { readonly failure: 'timed out' | 'too large' | 'cut short' };
