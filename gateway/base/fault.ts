import type { CauseKind } from '../../src/insight/diagnosis.ts';

/** Why the gateway itself gave a request an error. It is for the operator, and the client is never told. */
export interface Fault {
  readonly kind: CauseKind;
  readonly detail?: string;
  /** The key of the object that is at fault. */
  readonly subject?: string;
}
