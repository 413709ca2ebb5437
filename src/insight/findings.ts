// What `GET /gw/doctor` answers.

export interface Finding {
  /** An error affects requests or safety now. A warning is likely a mistake, or will be an error. */
  readonly severity: 'error' | 'warning';
  /** Which check found it, such as `unreachable-route`. */
  readonly code: string;
  /** The key of the object that it is about, such as `routes/1`; absent for the gateway itself. */
  readonly subject?: string;
  readonly problem: string;
  readonly fix: string;
}
