export const CONNECTION_STATES = ['accepted', 'handled', 'active', 'reading', 'writing', 'waiting'] as const;

/** The HTTP traffic of all processes. */
export interface Traffic {
  /** Since the start. */
  readonly requests: number;
  /** `accepted` and `handled` are since the start, and the others as they are now. */
  readonly connections: Readonly<Record<(typeof CONNECTION_STATES)[number], number>>;
}

/** One gateway as a whole, with all its workers. */
export interface NodeFacts extends Traffic {
  readonly id: string;
  /** In milliseconds since 1970. */
  readonly startedAt: number;
  /** Absent without etcd, and while it cannot be reached. */
  readonly etcdVersion: string | undefined;
}
