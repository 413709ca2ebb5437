// What `GET /gw/tap` sends, one JSON value a line.
import { MASK } from '../resources/secrets.ts';
import type { Diagnosis } from './diagnosis.ts';

/** Recordings are kept in files, so a line says which format it has. */
export const TAP_FORMAT = 1;

export interface RequestSummary {
  /** When it arrived. */
  readonly time: string;
  readonly client: string;
  readonly method: string;
  readonly scheme: 'http' | 'https';
  /** As the client named it, with any port. */
  readonly host: string;
  /** The path and query as sent, with secrets masked. */
  readonly uri: string;
  readonly status: number;
  readonly route?: string;
  readonly service?: string;
  readonly consumer?: string;
  readonly group?: string;
  /** The node that was tried last, and how many tries there were. */
  readonly node?: string;
  readonly attempts: number;
  /** The plugin that answered in the upstream's place, or failed. */
  readonly ended_by?: string;
  readonly total_ms: number;
  readonly upstream_ms?: number;
  readonly bytes_in: number;
  readonly bytes_out: number;
}

export interface TappedRequest extends RequestSummary, Diagnosis {
  readonly type: 'request';
  readonly format: number;
  /** The gateway's port that it came in on. */
  readonly port: number;
  /** The port that it came from, by which a sender knows its own request. */
  readonly client_port?: number;
  /** As sent, with secrets masked. */
  readonly headers: readonly (readonly [name: string, value: string])[];
}

export function hasMaskedValues({ uri, headers }: Pick<TappedRequest, 'uri' | 'headers'>): boolean {
  return uri.includes(MASK) || headers.some(([, value]) => value.includes(MASK));
}

/** Stands for requests that the reader was too slow for. */
export interface TapGap {
  readonly type: 'skipped';
  readonly count: number;
}

export type TapEvent = TappedRequest | TapGap;

export interface TapFilter {
  readonly route?: string;
  readonly consumer?: string;
  /** Such as `404`, `5xx` or `401,403`. */
  readonly status?: string;
}

export const STATUS_FILTER = /^[1-9][\dx]{2}(,[1-9][\dx]{2})*$/;

/** Matches the statuses that a filter such as `401,5xx` names. */
export function statusPattern(filter: string): RegExp {
  return new RegExp(`^(${filter.replaceAll(',', '|').replace(/x/gi, '.')})$`);
}
