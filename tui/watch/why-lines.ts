// The console's pane that says why a request ended as it did.
import type { Explanation } from '../../src/insight/explanation.ts';
import { diagnosisLines } from '../text/diagnosis.ts';
import { explanationLines } from '../text/explanation.ts';
import { bad, dim, type Line, wrapped } from '../text/line.ts';
import { corrected, type OwnRequest } from './own-request.ts';

export interface Exchange {
  /** A text says why there is none. */
  explanation?: Explanation | string;
  /** Null once it is clear that the gateway's record will not come. */
  own?: OwnRequest | null;
}

/** What happened comes first. What the rules promise is never shown as the outcome of a request that was sent. */
export function whyLines({ explanation, own }: Exchange, status: number | undefined, width: number): Line[] {
  if (explanation === undefined)
    return wrapped([dim('The route, plugins and node that it meets will show here.')], width);
  if (typeof explanation === 'string') return wrapped([dim(explanation)], width);
  if (own) {
    const doubt = 'Matched by method, path and status: the gateway saw another client port, or gave none.';
    return [
      ...diagnosisLines(own.request, width),
      ...(own.isCertain ? [] : wrapped([dim(doubt)], width)),
      [],
      ...explanationLines(corrected(explanation, own.request), width, 'omitted'),
    ];
  }
  const hasFailed = own === null && (status === undefined || status >= 500);
  const missing = `It ${status === undefined ? 'got no response' : `got ${status}`}, and this gateway has no record of it.`;
  return [
    ...(hasFailed ? wrapped([bad(`✗ ${missing}`)], width, 2) : []),
    ...wrapped([dim('By the rules alone:')], width),
    ...explanationLines(explanation, width, 'uncertain'),
  ];
}
