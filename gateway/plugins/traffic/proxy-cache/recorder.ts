import { type CacheZone, Overloaded, type Recorder, type RequestContext } from '../../api.ts';

/**
 * Counts what a writer has in memory against the byte budget. Without room the entry is given up, and the response
 * goes on. So it is with a body over `largestBody`. `onKept` follows the commit of one that was not given up.
 */
export function withinBudget(
  writer: ReturnType<CacheZone['write']>,
  context: RequestContext,
  largestBody: number,
  onKept: () => Promise<void> | undefined,
): Recorder {
  const releases: (() => void)[] = [];
  let [size, held, isGivenUp] = [0, 0, false];

  function release(): void {
    for (const giveBack of releases.splice(0)) giveBack();
  }

  function abort(): undefined {
    isGivenUp = true;
    writer.abort();
    release();
  }

  return {
    write(chunk) {
      size += chunk.length;
      if (isGivenUp || size > largestBody) return abort();
      const written = writer.write(chunk);
      const { bufferedBytes } = writer;
      if (bufferedBytes === undefined) return abort();
      if (bufferedBytes <= held) return written;
      // It doubles as the buffer does, which also keeps tiny chunks from costing a hold each.
      const more = Math.max(bufferedBytes - held, held);
      try {
        releases.push(context.hold(more));
      } catch (error) {
        if (error instanceof Overloaded) return abort();
        throw error;
      }
      held += more;
      return written;
    },
    commit() {
      if (isGivenUp) return undefined;
      const [written, followed] = [writer.commit(), onKept()];
      release();
      return written ? written.then(() => followed) : followed;
    },
    abort,
  };
}
