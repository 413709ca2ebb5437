// Asking the gateway again and again, for what an earlier release does not offer.
import { isAbsent } from '../../src/client/rules-client.ts';
import { GwError } from '../../src/errors.ts';
import type { Session } from '../session/session.ts';
import { type Line, wrapped } from '../text/line.ts';

/** A `Query`'s version that changes so often, and with each new connection. */
export function every(ms: number, { connections }: Session): string {
  return `${connections} ${Math.floor(performance.now() / ms)}`;
}

/** `what` ends the sentence "…does not offer". */
export function orTooOld<T>(answer: Promise<T>, what: string): Promise<T> {
  return answer.catch((cause: unknown) => {
    if (!isAbsent(cause)) throw cause;
    throw new GwError('NEEDS_GW', `This gateway runs an earlier release of gw, which does not offer ${what}.`, {
      cause,
    });
  });
}

/** What a pane says in place of an empty list. */
export function noticeLines(lines: readonly Line[], width: number): Line[] {
  return [[], ...lines.flatMap((line) => wrapped(['  ', ...line], width, 2))];
}
