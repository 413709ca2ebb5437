import { clipped } from '../../src/text/wording.ts';

/** A request that does not pass. It is no Error, since a stack would cost more than the validation. */
export class ValidationFailure {
  /** For the client. */
  readonly reason: string;
  /** For a refusal whose rule names no status. */
  readonly status: number;

  constructor(reason: string, status = 400) {
    this.reason = reason;
    this.status = status;
  }
}

export const tooLarge = (limit: number): ValidationFailure =>
  new ValidationFailure(`it is larger than ${limit} bytes`, 413);

/** Text from a request, cut to a length that suits a message. */
export function quoted(text: string): string {
  return JSON.stringify(clipped(text, 100));
}

/** Runs `work`, and says where in the request its ValidationFailure is. */
export function within<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValidationFailure ? new ValidationFailure(`${place}: ${error.reason}`) : error;
  }
}
