/** The value of a `name=value` pair, in quotes if a reader could not otherwise tell where it ends. */
export function logfmtValue(value: string | number): string {
  return /^[^\s"=]+$/.test(String(value)) ? String(value) : JSON.stringify(value);
}
