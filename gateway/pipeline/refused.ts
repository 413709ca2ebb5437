import type { Reply } from '../http/reply.ts';

/** Ends a request with `reply`, from code that cannot return one, such as the reading of a variable. */
export class Refused extends Error {
  readonly reply: Reply;

  constructor(reply: Reply, message = 'the request is refused') {
    super(message);
    this.reply = reply;
  }
}
