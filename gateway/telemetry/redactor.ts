import { isSecretName, MASK } from '../../src/resources/secrets.ts';
import { percentDecode } from '../http/bytes.ts';
import type { Redactor } from '../sdk/redactor.ts';
import type { Variable } from '../sdk/variables.ts';

const WITH_URI = [
  'request',
  'request_line',
  'request_uri',
  'real_request_uri',
  'upstream_uri',
  'http_referer',
  'sent_http_location',
];
const WITH_QUERY = ['args', 'query_string'];
/** An argument's name and value, after the start of a query or a fragment. */
const ARGUMENT = /(?<=[?&#;])([^=&#?;\s]+)=([^&#\s]*)/g;
const LOGIN = /:\/\/[^/@\s]+@/g;
const MAX_REMEMBERED = 2048;

/** Knows a secret by the name of its header or argument. */
export class NameRedactor implements Redactor {
  /** Never forgotten: a client may go on sending its key to a route that has stopped asking for it. */
  readonly #named = new Set<string>();
  readonly #verdicts = new Map<string, boolean>();
  readonly #spared = new Set<string>();

  readonly add = (...names: string[]): void => {
    for (const name of names) this.#named.add(name.toLowerCase().replaceAll('_', '-'));
    this.#verdicts.clear();
  };

  spare(name: string, value: string): () => void {
    this.#spared.add(`${name}=${value}`);
    return () => this.#spared.delete(`${name}=${value}`);
  }

  isSecret(name: string): boolean {
    let verdict = this.#verdicts.get(name);
    if (verdict === undefined) {
      verdict = this.#named.has(name.toLowerCase().replaceAll('_', '-')) || isSecretName(name);
      if (this.#verdicts.size >= MAX_REMEMBERED) this.#verdicts.clear();
      if (name.length <= 64) this.#verdicts.set(name, verdict);
    }
    return verdict;
  }

  uri(text: string): string {
    const shown = text.includes('@') ? text.replace(LOGIN, `://${MASK}@`) : text;
    if (!shown.includes('=')) return shown;
    return shown.replace(ARGUMENT, (pair, name: string, value: string) => {
      // A value may be a URL with a query of its own, encoded or not.
      const isSecret =
        (this.isSecret(percentDecode(name)) && !this.#spared.has(pair)) ||
        this.#hasSecretArgument(percentDecode(value));
      return isSecret && value !== '' ? `${name}=${MASK}` : pair;
    });
  }

  query(query: string): string {
    return this.uri(`?${query}`).slice(1);
  }

  header(name: string, value: string): string {
    const key = name.toLowerCase();
    if (key === 'cookie')
      return value
        .split(';')
        .map((pair) => pair.slice(0, pair.indexOf('=') + 1) + MASK)
        .join(';');
    // Browsers can send a WebSocket no other header, so tokens travel among its protocols.
    if (key === 'sec-websocket-protocol' && (value.length > 32 || isSecretName(value))) return MASK;
    if (this.isSecret(name) && !this.#spared.has(`${name}=${value}`)) return MASK;
    return /[?#@]/.test(value) ? this.uri(value) : value;
  }

  variables(lookUp: (name: string) => Variable): (name: string) => Variable {
    return (name) => {
      const read = lookUp(name);
      if (!WITH_URI.includes(name) && !WITH_QUERY.includes(name)) return read;
      const mask = WITH_URI.includes(name) ? this.uri : this.query;
      return (context) => {
        const value = read(context);
        return typeof value === 'string' ? mask.call(this, value) : value;
      };
    };
  }

  #hasSecretArgument(value: string): boolean {
    return (
      value.includes('=') &&
      value.split(/[?&#;]/).some((pair, index) => index > 0 && this.isSecret(pair.split('=', 1)[0] ?? ''))
    );
  }
}
