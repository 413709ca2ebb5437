import type { CauseKind } from '../../src/insight/diagnosis.ts';

/** Why the gateway itself gave a request an error. It is for the operator, and the client is never told. */
export interface Fault {
  readonly kind: CauseKind;
  readonly detail?: string;
  /** The key of the object that is at fault. */
  readonly subject?: string;
  /** The status that a plugin chose. A later one may have changed it. */
  readonly status?: number;
  /** The plugin that chose it, if that one did not end the request. */
  readonly plugin?: string;
}
