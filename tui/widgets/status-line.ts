import { describeError } from '../../src/errors.ts';
import { bad, good, type Line, warning } from '../text/line.ts';

/** What the last action came to. It stays until the next key. */
export class StatusLine {
  line: Line = [];
  #question: string | undefined;
  #asked: string | undefined;

  succeed(message: string): void {
    this.line = [good(`✓ ${message}`)];
  }

  warn(message: string): void {
    this.line = [warning(`! ${message}`)];
  }

  fail(error: unknown): void {
    this.line = [bad(`✗ ${describeError(error)}`)];
  }

  /** Asks, and is true when the very next key asks the same again. */
  confirms(question: string): boolean {
    if (this.#asked === question) return true;
    this.#question = question;
    this.warn(question);
    return false;
  }

  noteKey(): void {
    [this.line, this.#asked, this.#question] = [[], this.#question, undefined];
  }
}
