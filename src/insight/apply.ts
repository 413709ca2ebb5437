// What `GET /gw/rules` answers, and what `POST /gw/apply` takes and answers.
import { GwError } from '../errors.ts';
import type { JsonObject, Path } from '../json.ts';
import type { ResourceRef, Rule } from '../resources/keys.ts';

/** An object that a gateway has. Its private keys are masked. */
export interface LiveRule extends Rule {
  readonly createdIndex?: number;
  readonly modifiedIndex?: number;
  /** On a secret manager that a viewer has read. */
  readonly credentialsMasked?: true;
  /** It is an APISIX's. That makes a write whatever its `If-Match` says, and its nginx then answers 412. */
  readonly refusesConditions?: true;
}

/** Without a value, a deletion. */
export interface Edit extends ResourceRef {
  readonly value?: JsonObject;
  /** The object's `modifiedIndex` that this rests on, or 0 for none. If it is another now, nothing is changed. */
  readonly expected?: number;
}

export interface RuleProblem extends ResourceRef {
  readonly path: Path;
  /** A whole sentence, which names the object. */
  readonly message: string;
}

export interface ApplyResult {
  /** What the gateway accepts but will not honour. */
  readonly warnings: readonly RuleProblem[];
}

/** With `Accept: application/x-ndjson`, the answer is a line of these for each step of the work. */
export type ApplyEvent =
  | { readonly type: 'progress'; readonly checked: number }
  | ({ readonly type: 'done' } & ApplyResult)
  | {
      readonly type: 'failed';
      readonly status: number;
      readonly error_msg: string;
      readonly problems?: readonly RuleProblem[];
    };

/** Edits of which none were made. */
export class EditsRefused extends GwError {
  readonly problems: readonly RuleProblem[];

  constructor(problems: readonly RuleProblem[]) {
    super('EDITS_REFUSED', `${problems[0]?.message}${problems.length > 1 ? ` (and ${problems.length - 1} more)` : ''}`);
    this.problems = problems;
  }
}
