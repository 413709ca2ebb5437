import type { Variable } from './variables.ts';

/** Keeps credentials out of what is logged or shown of a request. */
export interface Redactor {
  /** Marks headers or arguments as secret, whatever their names look like. */
  readonly add: (...names: string[]) => void;
  /** Shows a header or an argument with this value, which a plugin has masked, until the result is called. */
  spare(name: string, value: string): () => void;
  isSecret(name: string): boolean;
  /** For any text that may have a query in it. */
  uri(text: string): string;
  query(query: string): string;
  header(name: string, value: string): string;
  /** Variables with a query in them are masked. One that names a secret, such as `$http_apikey`, was asked for. */
  variables(lookUp: (name: string) => Variable): (name: string) => Variable;
}
