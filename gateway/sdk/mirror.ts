import type { Field } from '../http/headers.ts';
import type { RequestContext } from './request-context.ts';

export interface Mirror {
  /** Sends the request as it is now, to `target` (a path and query). Its body follows as the upstream reads it. */
  send(context: RequestContext, target: string, extraHeader?: Field): void;
}
