import { flattened, percentEncodeByte } from './bytes.ts';
import { Role, roleOfName } from './header-roles.ts';

export const HEADER_NAME = /^[!#$%&'*+.^_`|~\w-]+$/;
const NOT_FIELD_TEXT = /[^\t\x20-\x7e\x80-\xff]/;
const LAST_DIGITS = Array.from({ length: 1000 }, (_, value) => `${value}`.padStart(3, '0'));

/** A header name, checked and prepared once. */
export class HeaderName {
  readonly key: string;
  readonly role: number;
  readonly #prefix: string;
  #lastNumber = Number.NaN;
  #lastField: Field | undefined = undefined;

  constructor(name: string) {
    if (!HEADER_NAME.test(name)) throw new Error(`${JSON.stringify(name)} is not a valid header name`);
    this.key = name.toLowerCase();
    this.role = roleOfName(this.key);
    this.#prefix = flattened(`${name}: `);
  }

  /** A header with this name. Control characters are escaped, so that a value cannot start another line. */
  with(value: string | number): Field {
    if (typeof value !== 'number') return this.#field(escapeValue(value));
    if (value !== this.#lastNumber) this.#lastField = this.#field(decimal(value));
    this.#lastNumber = value;
    return this.#lastField as Field;
  }

  /** Like `with`, for a header that many messages will carry: it costs more to make, and less to send. */
  constant(value: string | number): Field {
    const field = this.with(value);
    flattened(field.line);
    return field;
  }

  #field(value: string): Field {
    return { key: this.key, role: this.role, value, line: `${this.#prefix}${value}\r\n` };
  }
}

/** V8 caches each number's text, so the ever-new ones of a large count would live on into the old heap. */
function decimal(value: number): string {
  if (value < 10_000 || !Number.isSafeInteger(value)) return `${value}`;
  return `${Math.floor(value / 1000)}${LAST_DIGITS[value % 1000]}`;
}

function escapeValue(value: string): string {
  if (!NOT_FIELD_TEXT.test(value)) return value;
  // A character beyond latin1 would be cut to its low byte on the wire, which may be a line break.
  const bytes = value.replace(/[^\x00-\xff]+/g, (text) => Buffer.from(text).toString('latin1'));
  return bytes.replace(/[\x00-\x08\x0a-\x1f\x7f]/g, percentEncodeByte);
}

/** A header that is ready to send. Make constant ones once, at compile time. */
export interface Field {
  readonly key: string;
  readonly role: number;
  readonly value: string;
  readonly line: string;
}

/** Users' plugins are not type-checked, and a malformed field would break the message long after their handler. */
function fieldOf(given: Field | string, value: unknown): Field {
  if (typeof given === 'object' && given.line !== undefined) return given;
  if (typeof given === 'string' && (typeof value === 'string' || typeof value === 'number'))
    return new HeaderName(given).with(value);
  throw new TypeError('a header needs a name, and a value that is a string or a number');
}

/** Each received header takes this many numbers in `spans`: its start, its colon, its end, and its role. */
export const SPAN = 4;
const REMOVED = 1 << 20;

/**
 * A message's headers. Received ones stay in the text that they came in, in order and as spelled;
 * a string is cut out only for those that someone reads. Lookups take lower-case names.
 */
export class HeaderList {
  readonly #text: string;
  readonly #spans: number[];
  #added: Field[] = [];
  /** What was received, where that came in no text. */
  #receivedFields: readonly Field[] | undefined = undefined;
  #roles: number;

  constructor(text = '', spans: number[] = [], roles = 0) {
    this.#text = text;
    this.#spans = spans;
    this.#roles = roles;
  }

  static from(headers: Readonly<Record<string, string>>): HeaderList {
    const list = new HeaderList();
    for (const [name, value] of Object.entries(headers)) list.append(new HeaderName(name).with(value));
    return list;
  }

  /** Whether a header with one of these roles was received or added. */
  sawRole(roles: number): boolean {
    return (this.#roles & roles) !== 0;
  }

  /** The header's value; several are joined as RFC 9110 says. */
  get(key: string): string | undefined {
    const separator = key === 'cookie' ? '; ' : ', ';
    let joined: string | undefined;
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at + SPAN)) {
      joined = joined === undefined ? this.#valueAt(at) : joined + separator + this.#valueAt(at);
    }
    for (const field of this.#added) {
      if (field.key === key) joined = joined === undefined ? field.value : joined + separator + field.value;
    }
    return joined;
  }

  /** Each of the header's values by itself. */
  getAll(key: string): string[] {
    const values: string[] = [];
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at + SPAN)) values.push(this.#valueAt(at));
    for (const field of this.#added) if (field.key === key) values.push(field.value);
    return values;
  }

  /** @internal Takes the headers so far for those that were received. */
  markReceived(): void {
    this.#receivedFields = this.#added.slice();
  }

  /** @internal For reading the headers as they were before any change. A list that was not received gives itself. */
  asReceived(): HeaderList {
    if (this.#text === '' && !this.#receivedFields) return this;
    const spans = this.#spans.map((value, at) => (at % SPAN === 3 ? 0 : value));
    const received = new HeaderList(this.#text, spans);
    for (const field of this.#receivedFields ?? []) received.append(field);
    return received;
  }

  /** Like `get`, for a role that only one name has. */
  getByRole(role: number): string | undefined {
    if (!this.sawRole(role)) return undefined;
    const spans = this.#spans;
    let joined: string | undefined;
    for (let at = 0; at < spans.length; at += SPAN) {
      if (spans[at + 3] === role) joined = joined === undefined ? this.#valueAt(at) : `${joined}, ${this.#valueAt(at)}`;
    }
    for (const field of this.#added) {
      if (field.role === role) joined = joined === undefined ? field.value : `${joined}, ${field.value}`;
    }
    return joined;
  }

  /** Where in the head the value starts, if just one header with this role was received; otherwise -1. */
  soleValueAt(role: number): number {
    if (!this.sawRole(role)) return -1;
    const spans = this.#spans;
    let found = -1;
    for (let at = 0; at < spans.length; at += SPAN) {
      if (spans[at + 3] !== role) continue;
      if (found >= 0) return -1;
      found = (spans[at + 1] as number) + 1;
    }
    return found;
  }

  /** Every header as `[name, value]`, in order, except those with one of `omittedRoles`. */
  entries(omittedRoles = 0): [string, string][] {
    const spans = this.#spans;
    const entries: [string, string][] = [];
    for (let at = 0; at < spans.length; at += SPAN) {
      if ((spans[at + 3] as number) & (omittedRoles | REMOVED)) continue;
      entries.push([this.#text.slice(spans[at], spans[at + 1]), this.#valueAt(at)]);
    }
    for (const { key, role, value, line } of this.#added) {
      if ((role & omittedRoles) === 0) entries.push([line.slice(0, key.length), value]);
    }
    return entries;
  }

  append(...header: [Field] | [name: string, value: string | number]): void;
  append(given: Field | string, value?: string | number): void {
    const field = fieldOf(given, value);
    this.#added.push(field);
    this.#roles |= field.role;
  }

  set(...header: [Field] | [name: string, value: string | number]): void;
  set(given: Field | string, value?: string | number): void {
    const field = fieldOf(given, value);
    if (field.role === 0 || this.sawRole(field.role)) this.remove(field.key);
    this.append(field);
  }

  /** Adds the headers that were added to `other`, in place of those of the same names. Cookies only add up. */
  overrideWith(other: HeaderList): void {
    for (const { key, role } of other.#added) {
      if ((role === 0 || this.sawRole(role)) && key !== 'set-cookie') this.remove(key);
    }
    for (const field of other.#added) this.append(field);
  }

  remove(key: string): void {
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at + SPAN)) this.#spans[at + 3] = REMOVED;
    const added = this.#added;
    for (let at = added.length - 1; at >= 0; at--) if ((added[at] as Field).key === key) added.splice(at, 1);
  }

  removeRoles(roles: number): void {
    if (!this.sawRole(roles)) return;
    const spans = this.#spans;
    for (let at = 3; at < spans.length; at += SPAN) if ((spans[at] as number) & roles) spans[at] = REMOVED;
    if (this.#added.length > 0) this.#added = this.#added.filter((field) => (field.role & roles) === 0);
    this.#roles &= ~roles;
  }

  /** Keeps a received header that `Connection` names from being passed on. What the gateway adds is not affected. */
  markHopByHop(key: string): void {
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at + SPAN)) {
      if (this.#spans[at + 3] === 0) this.#spans[at + 3] = Role.hopByHop;
    }
  }

  /** The header lines, except those with one of `omittedRoles`. Neighbouring received lines go as one slice. */
  serialise(omittedRoles: number): string {
    const spans = this.#spans;
    const omitted = omittedRoles | REMOVED;
    let lines = '';
    let runStart = -1;
    for (let at = 0; at < spans.length; at += SPAN) {
      if (((spans[at + 3] as number) & omitted) === 0) {
        if (runStart < 0) runStart = spans[at] as number;
      } else if (runStart >= 0) {
        lines += this.#text.slice(runStart, spans[at]);
        runStart = -1;
      }
    }
    if (runStart >= 0) lines += this.#text.slice(runStart, spans[spans.length - 2]);
    for (const field of this.#added) if ((field.role & omittedRoles) === 0) lines += field.line;
    return lines;
  }

  #find(key: string, from: number): number {
    const spans = this.#spans;
    const text = this.#text;
    for (let at = from; at < spans.length; at += SPAN) {
      const start = spans[at] as number;
      if ((spans[at + 1] as number) - start !== key.length || spans[at + 3] === REMOVED) continue;
      let index = 0;
      for (; index < key.length; index++) {
        const code = text.charCodeAt(start + index);
        if ((code >= 0x41 && code <= 0x5a ? code | 0x20 : code) !== key.charCodeAt(index)) break;
      }
      if (index === key.length) return at;
    }
    return -1;
  }

  #valueAt(at: number): string {
    const text = this.#text;
    let start = (this.#spans[at + 1] as number) + 1;
    let end = (this.#spans[at + 2] as number) - 2;
    while (start < end && text.charCodeAt(start) <= 0x20) start++;
    while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
    return text.slice(start, end);
  }
}
