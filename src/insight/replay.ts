// What `POST /gw/replay` takes and answers.
import type { Rule } from '../resources/keys.ts';
import type { TappedRequest } from './tap.ts';

export interface ReplayRequest {
  readonly requests: readonly TappedRequest[];
  /** They replace the objects of the same ids. */
  readonly rules: readonly Rule[];
  /** All other objects go. It is the default where the gateway follows a rules file. */
  readonly prune?: boolean;
}

export interface Difference {
  /** `sent` is the request as the upstream gets it. */
  readonly what: 'route' | 'chain' | 'upstream' | 'sent' | 'outcome';
  readonly before: string;
  readonly after: string;
}

export interface ReplayedRequest extends Pick<TappedRequest, 'time' | 'method' | 'host' | 'uri' | 'consumer'> {
  /** Its place among the requests, from 0. */
  readonly index: number;
  readonly differences: readonly Difference[];
  /** What the recording does not hold enough to tell. */
  readonly undecided: readonly string[];
}

export interface ReplayReport {
  readonly total: number;
  readonly changed: number;
  readonly undecided: number;
  /** How many of the gateway's objects stay, though the proposed rules lack them. */
  readonly kept: number;
  /** Only those that are changed or undecided. */
  readonly requests: readonly ReplayedRequest[];
}
