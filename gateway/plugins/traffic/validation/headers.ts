import { FRAMING_ROLES, fromBytes, type HeaderList } from '../../api.ts';
import { cgiName } from '../../cgi-name.ts';
import { Misfit, quoted } from './misfit.ts';

const ABOUT_THE_CONNECTION = ['content-length', 'transfer-encoding', 'connection', 'keep-alive', 'te', 'upgrade'];

/** A request's headers as text, without those that `Connection` keeps from the upstream. */
export class ForwardedHeaders {
  /** In lower case. */
  readonly keys: ReadonlySet<string>;
  readonly #list: HeaderList;

  constructor(list: HeaderList) {
    this.#list = list;
    const keysOf = (omitted: number): string[] => list.entries(omitted).map(([name]) => name.toLowerCase());
    this.keys = new Set([...keysOf(FRAMING_ROLES), ...keysOf(0).filter((key) => ABOUT_THE_CONNECTION.includes(key))]);
  }

  values(key: string): string[] {
    return this.keys.has(key) ? this.#list.getAll(key).map(fromBytes) : [];
  }

  /**
   * The key under which the request has the header that a schema calls `name`, in which `_` also stands for `-`.
   * CGI-style servers cannot tell the two apart, so another spelling would reach them unchecked.
   */
  keyFor(name: string): string | undefined {
    const wanted = name.toLowerCase();
    const [key, second] = [...this.keys].filter(
      (key) => key.length === wanted.length && cgiName(key) === cgiName(wanted),
    );
    if (key === undefined || (second === undefined && (key === wanted || key === cgiName(wanted)))) return key;
    throw new Misfit(`the header ${quoted(key === wanted ? String(second) : key)} could be taken for ${quoted(name)}`);
  }
}
