// Cuts a JSON text of the form {"a": [many], "b": [many]} into parts that are each quick to parse.
import { MAX_JSON_DEPTH, parseJson, tooDeep } from '../../src/text/json.ts';
import { type Position, TextError } from '../../src/text/text-error.ts';

const BATCH_LENGTH = 32 * 1024;
const [NEWLINE, QUOTE, COMMA, BACKSLASH] = [10, 34, 44, 92];
const [TAB, RETURN, SPACE] = [9, 13, 32];
/** The outline keeps this much of a run of white space. */
const MAX_KEPT_BLANKS = 1024;
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

/** A JSON text made of stretches of the original, which knows where they came from. */
export class Excerpt {
  text = '';
  /** Each stretch starts a line of the text. */
  readonly #stretches: { readonly offset: number; readonly origin: Position }[] = [];

  /** Adds `prefix`. What is added next was at `origin`. */
  resume(prefix: string, origin: Position): this {
    this.text += `${prefix}\n`;
    this.#stretches.push({ offset: this.text.length, origin });
    return this;
  }

  /** Throws a TextError with the place in the original. Only so much of a text that is known to be wrong is read. */
  parse(most = Number.POSITIVE_INFINITY): unknown {
    const text = this.text.slice(0, most);
    try {
      return parseJson(text, { isShallow: true });
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      throw new TextError(error.message, this.#originOf(error.position), error.fix);
    }
  }

  startsAtOrAfter({ line, column }: Position): boolean {
    const start = this.#stretches[0]?.origin ?? { line: 1, column: 1 };
    return (start.line - line || start.column - column) >= 0;
  }

  #originOf({ line, column }: Position): Position {
    let found = { line: 1, column: 1 };
    let [at, lineAt] = [0, 1];
    for (const { offset, origin } of this.#stretches) {
      for (; at < offset; at++) if (this.text.charCodeAt(at) === NEWLINE) lineAt++;
      if (lineAt > line) break;
      found = { line: origin.line + line - lineAt, column: lineAt === line ? origin.column + column - 1 : column };
    }
    return found;
  }
}

export class JsonSplitter {
  /** The text without what is in those lists. Each holds only its place in `lists`. */
  readonly outline = new Excerpt().resume('', { line: 1, column: 1 });
  /** The batches of each. A batch is a list, with a 0 wherever it was cut, so that a stray comma is still an error. */
  readonly lists: Excerpt[][] = [];
  /** The length of the longest item so far, with the space around it. */
  longestItem = 0;
  /** How many items, and how many objects and lists of any depth, it has met. */
  items = 0;
  containers = 0;
  #current = this.outline;
  #depth = 0;
  #isObject = false;
  #inString = false;
  #isEscaped = false;
  #blanks = 0;
  #line = 1;
  /** Offsets into the whole text. */
  #lineStart = 0;
  #itemStart = 0;
  #read = 0;

  /** Takes the next part of the text. Throws a TextError if that nests too deep. */
  add(text: string): void {
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === NEWLINE) {
        this.#line++;
        this.#lineStart = this.#read + at + 1;
      }
      if (this.#current === this.outline && !this.#inString) from = this.#skipBlanks(text, from, at);
      if (this.#inString) this.#readInString(code);
      else if (code === QUOTE) this.#inString = true;
      else if (code === OPEN_LIST || code === OPEN_OBJECT) from = this.#open(text, from, at);
      else if (code === CLOSE_LIST || code === CLOSE_OBJECT) from = this.#close(text, from, at);
      else if (code === COMMA && this.#depth === 2 && this.#current !== this.outline) from = this.#cut(text, from, at);
    }
    this.#current.text += text.slice(from);
    if (this.#current !== this.outline) this.#noteItemUpTo(text.length);
    this.#read += text.length;
  }

  #readInString(code: number): void {
    if (this.#isEscaped) this.#isEscaped = false;
    else if (code === BACKSLASH) this.#isEscaped = true;
    else if (code === QUOTE) this.#inString = false;
  }

  /** This and the next three return where the text that has no place yet starts. */
  #skipBlanks(text: string, from: number, at: number): number {
    const code = text.charCodeAt(at);
    if (code !== SPACE && code !== NEWLINE && code !== TAB && code !== RETURN) {
      if (this.#blanks > MAX_KEPT_BLANKS) this.outline.resume('', this.#positionOf(at));
      this.#blanks = 0;
      return from;
    }
    if (++this.#blanks <= MAX_KEPT_BLANKS) return from;
    if (from < at) this.outline.text += text.slice(from, at);
    return at + 1;
  }

  #open(text: string, from: number, at: number): number {
    const isList = text.charCodeAt(at) === OPEN_LIST;
    this.containers++;
    if (++this.#depth > MAX_JSON_DEPTH) throw tooDeep(this.#positionOf(at));
    if (this.#depth === 1) this.#isObject = !isList;
    if (this.#depth !== 2 || !isList || !this.#isObject) return from;
    this.outline.text += text.slice(from, at + 1);
    this.#current = new Excerpt().resume('', this.#positionOf(at));
    this.#itemStart = this.#read + at + 1;
    this.lists.push([this.#current]);
    return at;
  }

  #close(text: string, from: number, at: number): number {
    this.#depth = Math.max(0, this.#depth - 1);
    if (this.#depth !== 1 || this.#current === this.outline) return from;
    this.#noteItemUpTo(at);
    this.#current.text += text.slice(from, at + 1);
    this.#current = this.outline.resume(String(this.lists.length - 1), this.#positionOf(at));
    return at;
  }

  #cut(text: string, from: number, at: number): number {
    this.#noteItemUpTo(at);
    this.#itemStart = this.#read + at + 1;
    this.items++;
    if (this.#current.text.length + at - from < BATCH_LENGTH) return from;
    this.#current.text += `${text.slice(from, at)},0]`;
    this.#current = new Excerpt().resume('[0', this.#positionOf(at));
    this.lists.at(-1)?.push(this.#current);
    return at;
  }

  #noteItemUpTo(at: number): void {
    this.longestItem = Math.max(this.longestItem, this.#read + at - this.#itemStart);
  }

  #positionOf(at: number): Position {
    return { line: this.#line, column: this.#read + at - this.#lineStart + 1 };
  }
}

/** The items in one of a list's batches. */
export function itemsOf(batches: readonly Excerpt[], index: number): unknown[] {
  const items = batches[index]?.parse() as unknown[];
  return items.slice(index > 0 ? 1 : 0, index < batches.length - 1 ? -1 : undefined);
}
