// Each turn of the event loop goes in three passes: all reads, then all parsing and routing, then all writes.
// System calls leave the CPU's caches and branch predictors cold, so code that runs between them is slow;
// run back to back, the same code serves a request for markedly less.

export interface TurnReader {
  processInput(): void;
}

export interface TurnWriter {
  /** Does what it can of the write's work short of the system call. */
  prepare?(): void;
  flush(): void;
}

let readers: TurnReader[] = [];
let writers: TurnWriter[] = [];
let lateReaders: TurnReader[] = [];
let scheduled = false;
let startedAt = 0;

export function processThisTurn(reader: TurnReader): void {
  readers.push(reader);
  schedule();
}

/** After the input of this turn if that is still to come, and otherwise after the next turn's. */
export function processAfterInput(reader: TurnReader): void {
  lateReaders.push(reader);
  schedule();
}

/** How long this turn has run since it was first asked. */
export function turnAgeMs(now: number): number {
  if (startedAt !== 0) return now - startedAt;
  startedAt = now;
  schedule();
  return 0;
}

export function flushThisTurn(writer: TurnWriter): void {
  writers.push(writer);
  schedule();
}

function schedule(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(endTurn);
}

function endTurn(): void {
  if (lateReaders.length > 0) [readers, lateReaders] = [readers.concat(lateReaders), []];
  for (let index = 0; index < readers.length; index++) (readers[index] as TurnReader).processInput();
  readers = [];
  const pending = writers;
  writers = [];
  scheduled = false;
  startedAt = 0;
  if (lateReaders.length > 0) schedule();
  for (const writer of pending) writer.prepare?.();
  for (const writer of pending) writer.flush();
}
