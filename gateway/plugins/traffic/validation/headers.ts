import { grouped } from '../../../../src/grouping.ts';
import type { Fields } from '../../../bodies/fields.ts';
import { quoted, ValidationFailure } from '../../../bodies/validation-failure.ts';
import { FRAMING_ROLES, fromBytes, type HeaderList } from '../../api.ts';
import { cgiName } from '../../cgi-name.ts';

const ABOUT_THE_CONNECTION = ['content-length', 'transfer-encoding', 'connection', 'keep-alive', 'te', 'upgrade'];

/** A request's headers as text, without those that `Connection` keeps from the upstream. */
export class ForwardedHeaders {
  /** By their names in lower case. */
  readonly fields: Fields;

  constructor(fields: Fields) {
    this.fields = fields;
  }

  static of(list: HeaderList): ForwardedHeaders {
    const entriesOf = (omitted: number) =>
      list.entries(omitted).map(([name, value]) => [name.toLowerCase(), fromBytes(value)] as const);
    const own = grouped(entriesOf(0).filter(([key]) => ABOUT_THE_CONNECTION.includes(key)));
    return new ForwardedHeaders(new Map([...grouped(entriesOf(FRAMING_ROLES)), ...own]));
  }

  values(key: string): readonly string[] {
    return this.fields.get(key) ?? [];
  }

  /**
   * The key under which the request has the header that a schema calls `name`, in which `_` also stands for `-`.
   * CGI-style servers cannot tell the two apart, so another spelling would reach them unchecked.
   */
  keyFor(name: string): string | undefined {
    const wanted = name.toLowerCase();
    const [key, second] = [...this.fields.keys()].filter(
      (key) => key.length === wanted.length && cgiName(key) === cgiName(wanted),
    );
    if (key === undefined || (second === undefined && (key === wanted || key === cgiName(wanted)))) return key;
    throw new ValidationFailure(
      `the header ${quoted(key === wanted ? String(second) : key)} could be taken for ${quoted(name)}`,
    );
  }
}
