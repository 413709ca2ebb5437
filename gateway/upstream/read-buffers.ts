const READ_BYTES = 64 * 1024;
const PARKING_BYTES = 256 * 1024;
const MAX_PARKED_READ = 16 * 1024;

const memory = Buffer.allocUnsafeSlow(READ_BYTES + PARKING_BYTES);

/** All upstream connections read into this, so a read is consumed or parked before the next begins. */
export const readBuffer = memory.subarray(0, READ_BYTES);

/** Where small reads wait for the end of the turn. */
export const parked = memory;

let nextFree = READ_BYTES;
let parkedReads = 0;

/** Moves the read that has just arrived out of the way. Returns its place in `parked`, or -1 if it does not fit. */
export function park(size: number): number {
  if (size > MAX_PARKED_READ || nextFree + size > memory.length) return -1;
  const start = nextFree;
  memory.copyWithin(start, 0, size);
  nextFree += size;
  parkedReads++;
  return start;
}

/** Each parked read must be reported here once it has been consumed. */
export function unpark(): void {
  if (--parkedReads === 0) nextFree = READ_BYTES;
}
