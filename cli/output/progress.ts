const REDRAW_MS = 80;
const BAR_WIDTH = 30;
/** Less is over before a bar could be read. */
const LEAST_SHOWN = 100;

/** Runs `work` under a progress bar on a terminal's stderr, which is wiped afterwards. */
export async function withProgress<T>(
  label: string,
  total: number,
  work: (report: (done: number) => void) => Promise<T>,
  leastShown = LEAST_SHOWN,
): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb' || total < leastShown) return work(() => {});
  let drawnAt = Number.NEGATIVE_INFINITY;
  function draw(done: number): void {
    if (performance.now() - drawnAt < REDRAW_MS) return;
    drawnAt = performance.now();
    const filled = Math.round((BAR_WIDTH * done) / total);
    stderr.write(
      `\r${`${label} [${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${done}/${total}`.slice(0, (stderr.columns || 80) - 1)}`,
    );
  }
  draw(0);
  try {
    return await work(draw);
  } finally {
    stderr.write('\r\x1b[K');
  }
}
