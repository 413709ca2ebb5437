/** The wait that a `Retry-After` header asks for, as seconds or as a date. 0 if it asks for none. */
export function retryAfterMs(header: string | undefined): number {
  if (header === undefined) return 0;
  const ms = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000;
  return Math.max(ms, 0) || 0;
}
