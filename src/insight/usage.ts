// What `GET /gw/usage` answers.

export const USAGE_DIMENSIONS = ['consumer', 'group', 'route'] as const;
export type UsageDimension = (typeof USAGE_DIMENSIONS)[number];

/** In the order that they are stored. */
export const USAGE_COUNTS = ['requests', 'bytes_in', 'bytes_out', 'status_4xx', 'status_5xx'] as const;

export interface UsageQuery {
  /** ISO 8601 times. The hours that they touch count whole. */
  readonly since?: string;
  readonly until?: string;
  readonly by?: readonly UsageDimension[];
  /** One row for the whole period, not one for each hour. */
  readonly total?: boolean;
}

/** A dimension is empty for requests that had no such thing. */
export type UsageRow = { readonly hour?: string } & Partial<Record<UsageDimension, string>> &
  Record<(typeof USAGE_COUNTS)[number], number>;

export interface UsageReport {
  /** The machine that counted. Each node of a cluster reports its own requests. */
  readonly node: string;
  readonly since: string;
  readonly until: string;
  readonly rows: readonly UsageRow[];
}
