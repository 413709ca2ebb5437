export type HeaderEntries = readonly (readonly [name: string, value: string])[];

/** Each function gives what logs get in place of one part of a request. If it throws, they get nothing of that part. */
export interface RequestMask {
  /** Without the `?`. It also gets the queries in `Referer`, and in the response's `Location`. */
  query?(query: string): string;
  headers?(headers: HeaderEntries): HeaderEntries;
  /** Gets the whole body: see `keepBody`. Without a result, or a whole body, logs get nothing of it. */
  body?(body: Buffer): Buffer | undefined;
}
