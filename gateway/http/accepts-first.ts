// Node accepts one connection in each turn. If uploads made every turn long, a crowd would take long to get in.

/** How long uploads give way at a time. */
const MAX_WAIT_MS = 10;

let hasAccepted = false;
let waiting: (() => void)[] = [];

export function noteAccept(): void {
  hasAccepted = true;
}

/** Runs `resume` after the first turn in which no connection was accepted. */
export function afterAccepts(resume: () => void): void {
  if (waiting.push(resume) === 1) setImmediate(check, performance.now());
}

function check(since: number): void {
  const mayBeMore = hasAccepted && performance.now() - since < MAX_WAIT_MS;
  hasAccepted = false;
  if (mayBeMore) setImmediate(check, since);
  else {
    const due = waiting;
    waiting = [];
    for (const resume of due) resume();
  }
}
