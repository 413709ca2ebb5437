// The filter of a list of requests: any text, and `route=ID`, `consumer=NAME` and `status=5xx`.
import { type DiagnosedRequest, resultOf } from '../../src/insight/diagnosis-text.ts';
import { STATUS_FILTER, statusPattern, type TapFilter } from '../../src/insight/tap.ts';
import type { Session } from '../session/session.ts';
import { type Line, warning } from '../text/line.ts';
import type { Filter } from '../widgets/filter.ts';

const TERM = /(?<=^|\s)(route|consumer|status)=(\S*)/g;

export const FILTER_HINT = 'The filter takes any text, route=ID, consumer=NAME and status=5xx.';

export function termsOf(text: string): TapFilter {
  const terms = [...text.matchAll(TERM)].map(([, name, value = '']) => [name, value]);
  return Object.fromEntries(
    terms.filter(([name, value = '']) => (name === 'status' ? STATUS_FILTER.test(value) : value !== '')),
  );
}

export const withoutTerms = (text: string): string => text.replace(TERM, '');

export const flagsOf = (terms: TapFilter): string[] =>
  Object.entries(terms).flatMap(([name, value]) => [`--${name}`, value]);

export function filterWarning({ text, isTyping }: Filter): Line | undefined {
  const isMistyped = !isTyping && /(^|\s)status=/.test(text) && !termsOf(text).status;
  return isMistyped ? [warning('! write status=404 or status=5xx')] : undefined;
}

export function searchText(request: DiagnosedRequest): string {
  const { status, method, host, uri, route, consumer, node, ended_by, client } = request;
  return [status, method, host, uri, route, consumer, node, ended_by, client, resultOf(request)]
    .join(' ')
    .toLowerCase();
}

/** A route may be given by its name. */
export function requestTest(
  { rules }: Session,
  { route, consumer, status }: TapFilter,
): (request: DiagnosedRequest) => boolean {
  const statuses = status === undefined ? undefined : statusPattern(status);
  return (request) =>
    (route === undefined ||
      route === request.route ||
      route === rules.get({ kind: 'route', id: request.route ?? '' })?.value.name) &&
    (consumer === undefined || consumer === request.consumer) &&
    (statuses?.test(String(request.status)) ?? true);
}
